import csv
import math

import numpy as np
import pytest
import soundfile
import wfdb

import pcgcore as pcg
from pcgcore import Span
from pcgcore.measurements.qrs import qrs_onsets
from pcgcore.signal.synthetic import Heart, synthesise
from pcgcore.spans import STATES
from tests.helpers import pcg as command
from tests.helpers import write_ecg, write_sound

RATE = 2000
TIME = np.arange(10 * RATE) / RATE
QRS_ONSETS = np.arange(0.4, 9.2, 0.8)


def bursts(times, height):
    return sum(height * np.exp(-0.5 * ((TIME - at) / 0.012) ** 2) * np.cos(2 * np.pi * 80 * TIME) for at in times)


def known_heart():
    """At 75 a minute, S1 peaks 90 ms after the QRS onset and is twice as loud as S2, which peaks after 400 ms."""
    sound = bursts(QRS_ONSETS + 0.09, 1.0) + bursts(QRS_ONSETS + 0.4, 0.5)
    edges = (0.04, 0.16, 0.36, 0.44, 0.84)
    states = [
        Span(round((onset + start) * RATE), round((onset + end) * RATE), label)
        for onset in QRS_ONSETS
        for start, end, label in zip(edges, edges[1:], ("S1", "systole", "S2", "diastole"), strict=False)
    ]
    corners = ([0, 0.015, 0.045, 0.07, 0.09, 0.2, 0.3, 0.4], [0, -0.15, 1, -0.25, 0, 0, 0.25, 0])  # Q, R, S and T
    ecg = sum(np.interp(TIME - onset, *corners) for onset in QRS_ONSETS)
    return sound, states, ecg + np.random.default_rng(0).normal(0, 0.01, len(TIME))


def test_every_figure_of_a_known_heart():
    sound, states, ecg = known_heart()
    measured = pcg.measure(sound, RATE, states=states, ecg=ecg[::4], ecg_rate=RATE / 4)
    timings = [measured.heart_rate, measured.systole_ms, measured.diastole_ms, measured.s1_ms, measured.s2_ms]
    assert timings == pytest.approx([75, 320, 480, 120, 80]) and measured.heart_rate_sd == pytest.approx(0, abs=0.01)
    assert measured.s1_s2_ratio == pytest.approx(2, rel=0.02)
    assert [measured.emat_ms, measured.qs2_ms] == pytest.approx([90, 400], abs=8)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_qrs_onset_is_the_start_of_the_q_wave_either_way_up(sign):
    assert qrs_onsets(sign * known_heart()[2], RATE) == pytest.approx(QRS_ONSETS, abs=0.008)


def test_what_cannot_be_measured_is_not_made_up():
    sound, states, ecg = known_heart()
    assert pcg.measure(np.zeros(8000), RATE).cycles == 0 and math.isnan(pcg.measure(np.zeros(8000), RATE).heart_rate)
    for useless in (np.zeros(len(ecg)), np.roll(ecg, 800), ecg[:100]):
        assert math.isnan(pcg.measure(sound, RATE, states=states, ecg=useless).emat_ms)


def test_the_command_measures_sounds_ecgs_and_both_together(tmp_path):
    write_sound(tmp_path / "fast.wav", seconds=8, beats_per_minute=120)
    write_ecg(tmp_path, "ecg")
    soundfile.write(tmp_path / "silent.wav", np.zeros(8000), RATE)
    (tmp_path / "broken.wav").write_text("no sound")
    sound, _, ecg = known_heart()
    soundfile.write(tmp_path / "both.wav", 0.9 * sound + np.random.default_rng(1).normal(0, 0.005, len(sound)), RATE)
    wfdb.wrsamp("both", RATE, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir=str(tmp_path))
    lead = (tmp_path / "both.hea").read_text().splitlines()[1]
    (tmp_path / "both.hea").write_text(f"both 2 {RATE} {len(ecg)}\nboth.wav 16+44 1 16 0 0 0 0 PCG\n{lead}\n")

    names = ["fast.wav", "broken.wav", "ecg.hea", "silent.wav", "both.wav"]
    done = command("measure", *names, cwd=tmp_path, ok=False)
    assert done.stdout.startswith("file,heart_rate,systole_ms,diastole_ms,") and "broken.wav" in done.stderr
    fast, broken, ecg_alone, silent, both = csv.DictReader(done.stdout.splitlines())
    assert broken["heart_rate"] == "" and "broken.wav" in broken["reason"]
    assert float(fast["heart_rate"]) == pytest.approx(120, rel=0.05) and fast["emat_ms"] == ""
    assert 50 < float(ecg_alone["heart_rate"]) < 110 and ecg_alone["systole_ms"] == ""
    assert (silent["heart_rate"], silent["cycles"]) == ("", "0")
    assert float(both["emat_ms"]) == pytest.approx(90, abs=8)


def test_a_dataset_is_measured_on_the_marks_that_count(workspace, cohort):
    sounds = [(0, 200, "S1"), (600, 800, "S2"), (2000, 2200, "S1")]
    pcg.annotate(workspace, pcg.get_recording(workspace, cohort, "p0_0"), "states", [Span(*one) for one in sounds])
    table = pcg.list_measurements(workspace, cohort).set_index("recording")
    assert table.loc["p0_0", ["heart_rate", "systole_ms", "marks_by"]].tolist() == [60, 300, "tester"]
    assert table.loc["p4_0", "heart_rate"] == pytest.approx(73, rel=0.05)
    printed = command("measure", "--dataset", cohort, "--labels-from", "automatic").stdout
    assert [row["marks_by"] for row in csv.DictReader(printed.splitlines())] == ["(automatic)"] * 16


@pytest.mark.parametrize(("beats_per_minute", "marked_every", "doubted"), [(200, 2, True), (100, 1, False)])
def test_a_rate_that_may_be_halved_is_doubted(beats_per_minute, marked_every, doubted):
    heart = Heart(beats_per_minute=beats_per_minute, s2_level=1)
    samples, truth = synthesise(heart, seconds=8, rate=RATE, rng=np.random.default_rng(0))
    starts = [span.start for span in truth if span.label == "S1"][::marked_every]
    edges = np.interp(np.arange(4 * len(starts) - 3) / 4, range(len(starts)), starts).astype(int).tolist()
    states = [Span(edges[at], edges[at + 1], STATES[at % 4]) for at in range(len(edges) - 1)]
    measured = pcg.measure(samples, RATE, states=states)
    assert measured.heart_rate == pytest.approx(100, abs=4)
    assert ("every second beat" in measured.doubt) == doubted


def test_a_fast_heart_that_is_marked_at_few_of_its_beats_is_doubted():
    samples, truth = synthesise(Heart(beats_per_minute=200), seconds=8, rate=RATE, rng=np.random.default_rng(0))
    starts = [span.start for span in truth if span.label == "S1"][::5]
    edges = np.interp(np.arange(4 * len(starts) - 3) / 4, range(len(starts)), starts).astype(int).tolist()
    states = [Span(edges[at], edges[at + 1], STATES[at % 4]) for at in range(len(edges) - 1)]
    assert "only some of the beats" in pcg.measure(samples, RATE, states=states).doubt


def test_the_command_warns_of_a_halved_rate(tmp_path):
    heart = Heart("AR", beats_per_minute=220, s2_level=0.3)
    samples, _ = synthesise(heart, seconds=8, rate=RATE, rng=np.random.default_rng(1), noise=0.1)
    soundfile.write(tmp_path / "fast.wav", samples, RATE)
    (row,) = csv.DictReader(command("measure", tmp_path / "fast.wav").stdout.splitlines())
    assert float(row["heart_rate"]) > 200 or "every second beat" in row["reason"]

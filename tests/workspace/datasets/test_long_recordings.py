"""A long recording is read in ranges and analysed in parts, with the results that it would have had whole."""

import tracemalloc
from itertools import pairwise

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

import pcgcore as pcg
from pcgcore.methods import pipeline
from pcgcore.numerics import long_signals
from pcgcore.numerics.long_signals import LONG, LongSignal, parts_of
from pcgcore.workspace.annotations.editor_data import editor_state
from pcgcore.workspace.datasets.automatic_marks import automatic_marks
from pcgcore.workspace.datasets.long_media import shown_blocks, shown_rates, spectrogram_of
from pcgcore.workspace.datasets.recordings import open_signal
from pcgcore.workspace.models.segmenter_training import examples
from pcgcore.workspace.runs.tasks.features import Marked
from tests.helpers import heart_sound, synthetic_ecg

STEPS = (np.arange(LONG + 36_848) * 7 % 2001 - 1000) / 1024  # whole seconds at 1 kHz


@pytest.fixture
def in_parts(monkeypatch):
    """Return a function that has signals of over 40 s analysed in parts of 20 s from then on."""

    def lower_the_limits():
        monkeypatch.setattr(long_signals, "_MOST_WHOLE_S", 40)
        monkeypatch.setattr(long_signals, "_LONGEST_PART_S", 20)

    return lower_the_limits


def write_steps(folder, kind):
    if kind in ("wav", "flac"):
        soundfile.write(folder / f"long.{kind}", np.column_stack([STEPS / 8, STEPS]), 1000, "PCM_16")
    elif kind == "edf":
        ranges = {"physical_range": (-1, 1), "digital_range": (-1024, 1024)}
        edfio.Edf([edfio.EdfSignal(STEPS, 1000, label="ECG", physical_dimension="mV", **ranges)]).write(
            folder / "long.edf"
        )
    else:
        digital = np.rint(1024 * np.column_stack([-STEPS, STEPS])).astype(int)
        stated = {"fmt": ["212"] * 2, "adc_gain": [1024] * 2, "baseline": [0] * 2, "write_dir": str(folder)}
        wfdb.wrsamp("long", 1000, ["mV"] * 2, ["V1", "II"], d_signal=digital, **stated)
        if kind == "wfdb of unstated length":
            (folder / "long.hea").write_text((folder / "long.hea").read_text().replace(f" {len(STEPS)}", "", 1))


@pytest.mark.parametrize("kind", ["wav", "flac", "edf", "wfdb", "wfdb of unstated length"])
@pytest.mark.slow
def test_any_range_is_that_of_the_whole(workspace, tmp_path, kind):
    (folder := tmp_path / "in").mkdir()
    write_steps(folder, kind)
    pcg.import_dataset(workspace, folder, name="d")
    recording = pcg.get_recording(workspace, "d", "long")
    signal = open_signal(recording)
    assert isinstance(signal, LongSignal) and len(signal) == len(STEPS)
    for stretch in (slice(0, 3), slice(1_000_001, 1_000_778), slice(-5, None), slice(9, 9)):
        np.testing.assert_allclose(signal[stretch], STEPS[stretch], atol=1e-12)
    np.testing.assert_allclose(recording.read(), STEPS, atol=1e-12)


def test_a_heart_sound_in_parts(in_parts):
    samples, rate = heart_sound("AS", seconds=100)[0], 2000
    methods = [pcg.make_method(name) for name in ("valve45+lda", "phases+lda")]
    cycles = pcg.cycles_of(pcg.segment(samples, rate), rate)

    def analysed():
        features = [pipeline.extract(method, samples, rate, cycles) for method in methods]
        results = (pcg.segment, pcg.assess, pcg.find_murmurs, pcg.measure)
        return *(result(samples, rate) for result in results), *features

    states, quality, finding, measured, by_cycle, overall = analysed()
    in_parts()
    assert len(parts_of(samples, rate)) == 5
    states_2, quality_2, finding_2, measured_2, by_cycle_2, overall_2 = analysed()
    assert [span.label for span in states_2] == [span.label for span in states]
    assert all(earlier.end == later.start for earlier, later in pairwise(states_2))
    assert max(abs(one.start - other.start) for one, other in zip(states, states_2, strict=True)) < 0.03 * rate
    assert quality_2.verdict == quality.verdict and quality_2.score == pytest.approx(quality.score, abs=0.02)
    assert finding_2.murmur == finding.murmur == "present"
    np.testing.assert_allclose(finding_2.moments, finding.moments, atol=0.05)
    assert measured_2.cells() == pytest.approx(measured.cells(), rel=0.05, nan_ok=True)
    np.testing.assert_allclose(by_cycle_2, by_cycle, rtol=1e-4, atol=1e-5)
    assert overall_2.shape == overall.shape and np.corrcoef(overall_2[0], overall[0])[0, 1] > 0.99


def test_a_segmenter_learns_from_the_marked_parts_of_a_long_sound(workspace, tmp_path, in_parts):
    soundfile.write(tmp_path / "long.wav", heart_sound(seconds=100)[0] / 4, 2000)
    pcg.import_dataset(workspace, tmp_path / "long.wav", name="d")
    recording = pcg.get_recording(workspace, "d", "long")
    marks = {"states": [pcg.Span(39_900, 40_100, "S1")], "noise": [pcg.Span(190_000, 191_000, "noise")]}
    in_parts()
    first, second, last = examples([Marked(recording, marks)])
    assert (first.states, second.states) == ([pcg.Span(39_900, 40_000, "S1")], [pcg.Span(0, 100, "S1")])
    assert (last.states, last.noise) == ([], [pcg.Span(30_000, 31_000, "noise")])
    np.testing.assert_array_equal(second.samples, recording.read()[40_000:80_000])


@pytest.mark.slow
def test_the_editor_need_not_wait_for_marks_that_are_made_in_parts(workspace, tmp_path, in_parts):
    soundfile.write(tmp_path / "long.wav", np.tile(heart_sound(seconds=10, rate=2000)[0] / 4, 5), 2000)
    pcg.import_dataset(workspace, tmp_path / "long.wav", name="d")
    recording = pcg.get_recording(workspace, "d", "long")
    in_parts()
    early = editor_state(workspace, recording, waits=False)
    assert (early["awaited"], early["parts"]["states"]) == (["noise", "states"], [])
    whole = editor_state(workspace, recording)
    assert whole["parts"]["states"] and editor_state(workspace, recording, waits=False) == whole


@pytest.mark.slow
def test_an_ecg_in_parts_has_each_beat_once(in_parts):
    lead = synthetic_ecg(seconds=200)[0]
    beats, quality = pcg.detect_beats([lead], 360), pcg.assess_ecg([lead], 360)
    in_parts()
    assert [beat.start for beat in pcg.detect_beats([lead], 360)] == [beat.start for beat in beats]
    assert pcg.assess_ecg([lead], 360).score == pytest.approx(quality.score, abs=0.03)


@pytest.mark.slow
def test_no_path_holds_a_long_sound_whole(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("PCG_PROCESSES", "1")
    monkeypatch.setattr(long_signals, "_PART_SAMPLES", 10**6)
    sound = heart_sound(seconds=10, rate=96_000)[0] / 4
    with soundfile.SoundFile(tmp_path / "long.wav", "w", 96_000, 1) as file:
        for _ in range(24):
            file.write(sound)
    tracemalloc.start()
    try:
        pcg.import_dataset(workspace, tmp_path / "long.wav", name="d")
        recording = pcg.get_recording(workspace, "d", "long")
        pcg.screen(workspace, "d")
        pcg.list_murmurs(workspace, "d")
        pcg.find_duplicates(workspace, "d")
        states = automatic_marks(workspace, recording)["states"]
        n_shown = sum(map(len, shown_blocks(recording, 0)))
        filters = {"lowpass_hz": None, "highpass_hz": None}
        close, wide = (spectrogram_of(recording, start=100, end=end, columns=400, **filters) for end in (104, 240))
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 8 * recording.length  # which one copy would take
    assert states[-1].end > 0.99 * recording.length and (shown_rates(recording), n_shown) == ([2000], 480_000)
    assert close.shape == wide.shape == (103, 400) and close.max() == 1 and close.mean() < wide.mean()

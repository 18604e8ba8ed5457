"""The shipped detector, on synthetic hearts whose murmurs are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.textbook_murmurs import MURMURS, OTHERS, RATE, make_case
from benchmarks.unsure import STEADY, heartless_sound
from pcgcore import PcgError, find_murmurs
from pcgcore.formats.layouts.circor import has_a_true_grade
from pcgcore.murmurs.calibration import as_weights, shipped_calibration
from pcgcore.murmurs.evidence import Evidence
from pcgcore.murmurs.findings import judge_patient, judge_recording
from pcgcore.murmurs.network import NOT_IN_TRAINING, Moments, networks_that_never_heard
from pcgcore.murmurs.phases import states_of
from pcgcore.murmurs.profile import STEPS, Profile
from pcgcore.murmurs.recalibration import recalibrate
from pcgcore.murmurs.recognition import fold_of, marks_as_weights, marks_of
from pcgcore.murmurs.recurrence import recurrence_of
from pcgcore.murmurs.rumble import faint_rumble, rumble_spans
from pcgcore.murmurs.spectrogram import N_BANDS
from pcgcore.segmentation.cycles import Cycle
from pcgcore.segmentation.frames import to_frames, to_spans
from pcgcore.signal.filters import lowpass, resample
from pcgcore.spans import Span, checked_spans
from pcgcore.weights import FOLDER, load_weights, save_weights, shipped
from tests.helpers import heart_sound

CALIBRATION = shipped_calibration(NOT_IN_TRAINING)


def heard(score, *, unreadable="", verdict="good", confidence=0.95):
    return Evidence(score, "holosystolic", 0.9, confidence, verdict, unreadable)


@pytest.mark.parametrize("rate", [1000, 4000, 44_100])
@pytest.mark.parametrize(
    ("condition", "phase"), [("AS", "systole"), ("MR", "systole"), ("AR", "diastole"), ("MS", "diastole")]
)
def test_a_murmur_is_found_in_its_phase(condition, phase, rate):
    samples, states = heart_sound(condition, seconds=8, rate=rate)
    finding = find_murmurs(samples, rate)
    assert (finding.murmur, finding.reason, finding.in_training) == ("present", "", False)
    assert finding.timing.endswith("diastolic" if phase == "diastole" else "systolic") and "+" not in finding.timing
    assert checked_spans("events", finding.spans, len(samples)) == finding.spans
    phases = [state for state in states if state.label == phase]
    middles = [(span.start + span.end) / 2 for span in finding.spans]
    assert len(middles) >= len(phases) - 2
    assert all(any(state.start <= middle < state.end for state in phases) for middle in middles)
    assert len(finding.moments) == 400 and finding.times[-1] == pytest.approx(7.99)


@pytest.mark.parametrize("beats_per_minute", [50, 80, 130])
def test_a_normal_heart_has_none(beats_per_minute):
    finding = find_murmurs(heart_sound(seconds=8, beats_per_minute=beats_per_minute)[0], 2000)
    assert (finding.murmur, finding.timing, finding.loudness, finding.spans) == ("absent", "", "", [])
    assert finding.probability < 0.1


def test_gain_polarity_and_a_dull_stethoscope_change_little():
    samples, _ = heart_sound("MR", seconds=8)
    finding = find_murmurs(samples, 2000)
    assert find_murmurs(3 - 1e4 * samples, 2000).probability == pytest.approx(finding.probability, abs=1e-3)
    dull = find_murmurs(lowpass(samples, 2000, high_hz=120, order=1), 2000)
    assert dull.murmur == "present" and dull.probability == pytest.approx(finding.probability, abs=0.1)


@pytest.mark.parametrize("kind", [*STEADY, "rubbing", "ticking", "music"])
@pytest.mark.slow
def test_a_sound_with_no_heart_is_unsure(kind):
    for seed in range(5):
        finding = find_murmurs(*heartless_sound(kind, seed))
        assert (finding.murmur, finding.spans) == ("unsure", []) and finding.reason
        assert 0 <= finding.probability <= 1


@pytest.mark.parametrize(
    ("samples", "rate", "reason"),
    [
        (np.zeros(0), 2000, "too short"),
        (np.full(8000, np.nan), 2000, "invalid"),
        (heart_sound("MR")[0][:1500], 2000, "too short"),
        (resample(heart_sound("MR")[0], 2000, to_hz=250), 250, "250 Hz is too low"),
    ],
)
def test_what_cannot_hold_a_murmur_is_unsure(samples, rate, reason):
    finding = find_murmurs(samples, rate)
    assert finding.murmur == "unsure" and reason in finding.reason


@pytest.mark.parametrize(
    ("shape", "timing"),
    [((1, 1, 1), "Holo"), ((1, 0.6, 0.1), "Early-"), ((0.2, 1, 0.2), "Mid-"), ((0, 0.5, 1), "Late-")],
)
def test_the_timing_follows_the_profile(shape, timing):
    murmur, quiet = 0.9 * np.repeat(shape, STEPS // 3), np.full(STEPS, 0.02)
    assert Profile(murmur, quiet, 0.2, 9, 0.5, 0).timings == {"systole": f"{timing}systolic"}
    assert Profile(quiet, murmur, 0.2, 0, 0.5, 0).timings == {"diastole": f"{timing}diastolic"}
    assert len(Profile(murmur, murmur, 0.2, 0, 0.5, 0).timings) == 2


def test_an_unreadable_recording_is_never_absent_and_needs_more_to_be_present():
    just_over = CALIBRATION.present_from + 0.1
    assert [judge_recording(heard(score)).murmur for score in (-4, just_over)] == ["absent", "present"]
    answers = [judge_recording(heard(score, unreadable="Noise.")).murmur for score in (-4, just_over, just_over + 1)]
    assert answers == ["unsure", "unsure", "present"]
    poor = judge_recording(heard(1, unreadable="Noise.", verdict="poor"))
    assert poor.murmur == "unsure" and "so listen to it" in poor.reason


def test_a_patient_has_a_murmur_if_one_site_has():
    clear, loud, noise = heard(-4), heard(0.5), heard(0.5, unreadable="Noise.", verdict="poor", confidence=0.5)
    found = judge_patient([clear, loud, noise, noise, noise])
    assert (found.murmur, found.timing, found.loudness) == ("present", "holosystolic", "loud")
    assert judge_patient([clear, clear, clear, noise]).murmur == "absent"
    assert judge_patient([clear, noise, noise]).murmur == "unsure"
    assert judge_patient([Evidence.of_nothing("Silent.")]).reason == "Silent."
    faint = heard(-4, confidence=CALIBRATION.clear_from - 0.01)
    assert "too little clear sound" in judge_patient([faint, faint]).reason


def test_recalibration_follows_a_device_on_which_every_score_is_low():
    rng = np.random.default_rng(0)
    patients = [[(heard(rng.normal(-2.3 if ill else -4, 0.3)), ill) for _ in range(2)] for ill in [True, False] * 15]
    fitted = recalibrate(patients)
    assert fitted.before.balanced_accuracy == 0.5 and fitted.after.balanced_accuracy > 0.9
    assert fitted.after.brier < 0.1 < fitted.before.brier
    assert -3.6 < fitted.calibration.present_from < -2.4
    with pytest.raises(PcgError, match="there are 7 and 7"):
        recalibrate(patients[:14])
    # A loud murmur makes the rhythm hard to follow, and must still count.
    assert recalibrate([*patients[:14], [(heard(1, unreadable="No beat."), True)], patients[1]]).with_murmur == 8


def test_recalibration_on_labels_that_mean_nothing_reports_no_gain():
    rng = np.random.default_rng(0)
    fitted = recalibrate([[(heard(rng.normal(-2, 1)), ill)] for ill in [True, False] * 30])
    assert fitted.after.balanced_accuracy < 0.62 and fitted.after.brier > 0.24
    assert fitted.calibration.patient_slope > 0


def test_a_calibration_file(tmp_path):
    samples, _ = heart_sound("MR")
    save_weights(as_weights(replace(CALIBRATION, present_from=9.0)), tmp_path / "strict.npz")
    assert find_murmurs(samples, 2000, calibration=tmp_path / "strict.npz").murmur == "absent"
    (tmp_path / "broken.npz").write_text("not arrays")
    for wrong in (tmp_path / "broken.npz", tmp_path / "missing.npz", FOLDER / "network.npz", "strict"):
        with pytest.raises(PcgError, match=Path(wrong).name):
            find_murmurs(samples, 2000, calibration=wrong)


def test_a_recording_is_recognised_when_cut_resampled_or_inverted():
    sounds = [heart_sound("AS", seconds=20, seed=seed, noise=0.05, beats_per_minute=60 + seed)[0] for seed in range(6)]
    weights = marks_as_weights([marks_of(sound, 2000) for sound in sounds[:5]], range(5))
    for fold, sound in enumerate(sounds[:5]):
        assert fold_of(-0.1 * resample(sound[7001:15_000], 2000, to_hz=8000), 8000, weights) == fold
    assert fold_of(sounds[5], 2000, weights) == fold_of(np.zeros(9000), 2000, weights) == NOT_IN_TRAINING


def test_the_weights_are_small_plain_arrays():
    assert sum(path.stat().st_size for path in FOLDER.glob("*.npz")) < 3_000_000
    assert len(load_weights(FOLDER / "murmurs-1.npz")["parameter 0"]) == NOT_IN_TRAINING + 1
    with np.load(FOLDER / "murmurs.npz", allow_pickle=False) as arrays:
        assert arrays["calibrations"].shape[0] == arrays["parameter 0"].shape[0] == NOT_IN_TRAINING + 1


@pytest.mark.parametrize("kind", [*MURMURS, *OTHERS])
def test_a_textbook_heart(kind):
    answers = [find_murmurs(make_case(kind, seed).samples, RATE).murmur for seed in (1, 2)]
    assert answers.count("present") == (2 if kind in MURMURS else 0)


def test_a_murmur_that_swells_in_the_middle_of_systole_is_mid_systolic():
    everywhere, quiet, diamond = np.ones(STEPS), np.zeros(STEPS), np.hanning(STEPS)
    assert Profile(everywhere, quiet, 0.3, 9, 0.5, 0, diamond).timing == "mid-systolic"


def test_a_long_sound_in_each_cycle_is_a_murmur_although_the_beat_is_lost():
    lost = replace(heard(0.5, unreadable="No beat.", verdict="poor"), timing="unsure", is_plain=True)
    assert (judge_recording(lost).murmur, judge_recording(lost).timing) == ("present", "unsure")


@pytest.mark.parametrize(("frames", "is_long"), [(4, False), (15, True)])
def test_long_bursts_count_without_the_network_or_the_segmenter(frames, is_long):
    powers = np.tile(np.where(np.arange(40) < frames, 1.0, 1e-6), 10)[:, None] * np.ones(N_BANDS)
    deaf = np.zeros(len(powers))
    assert recurrence_of(Moments(powers, deaf, deaf, deaf, np.zeros((len(powers), 4)))).is_plain == is_long


@pytest.mark.parametrize(
    ("grade", "sites", "is_true"), [("I/VI", "AV MV", False), ("II/VI", "AV", True), ("I/VI", "AV PV TV MV", True)]
)
def test_circors_grade_one_counts_only_if_every_site_was_recorded(grade, sites, is_true):
    assert has_a_true_grade(grade, sites.split()) == is_true


@pytest.mark.parametrize(
    ("swell", "timing"), [(np.linspace(1, 0, STEPS), "early-diastolic"), (np.ones(STEPS), "mid-diastolic")]
)
def test_an_early_diastolic_murmur_begins_at_its_loudest(swell, timing):
    first_half = (np.arange(STEPS) < STEPS // 2) * 1.0
    assert Profile(np.zeros(STEPS), first_half, 0.3, 0, 0.5, 0, diastolic_swell=swell).timing == timing


def test_the_phases_follow_the_network_where_the_segmenter_swapped_them():
    truth = np.tile(np.repeat([0, 1, 2, 3], [6, 10, 5, 24]), 8)
    nothing = np.zeros(len(truth))
    moments = Moments(nothing, nothing, nothing, nothing, 5 * np.eye(4)[truth])
    swapped = to_spans((truth + 2) % 4, np.ones((len(truth), 4)), 1000, length=20 * len(truth))
    found = states_of(moments, swapped, 1000, 20 * len(truth))
    assert to_frames(found, 1000, count=len(truth)).tolist() == truth.tolist()


def noisy_cycles(added_to_diastole, n_cycles=25):
    """Return the powers and the cycles of a heart at 75 a minute. The background's power is 1."""
    levels = np.concatenate([np.full(6, 100), np.ones(10), np.full(5, 100), 1 + added_to_diastole])
    texture = np.random.default_rng(0).exponential(size=(40 * n_cycles, N_BANDS))
    cycles = [Cycle(*(0.8 * beat + np.array([0, 0.12, 0.32, 0.42, 0.8]))) for beat in range(n_cycles)]
    return np.tile(levels, n_cycles)[:, None] * texture, cycles


@pytest.mark.parametrize(
    ("added", "n_cycles", "is_rumble"),
    [
        (np.ones(19), 25, True),
        (np.ones(19), 6, False),
        (np.zeros(19), 25, False),
        (np.where(np.arange(19) // 4 == 1, 50, 1), 25, False),
    ],
    ids=["3 dB", "too few cycles", "nothing", "a peak, as of S3"],
)
def test_a_faint_rumble_is_level_and_needs_many_cycles(added, n_cycles, is_rumble):
    assert (faint_rumble(*noisy_cycles(added, n_cycles)) > 0.5) == is_rumble


def test_a_steady_hum_is_no_long_sound_although_it_beats_faintly():
    powers = np.tile(1 + 1e-3 * (np.arange(40) < 5), 10)[:, None] * np.ones(N_BANDS)
    sure = np.ones(len(powers))
    assert not recurrence_of(Moments(powers, sure, sure, sure, np.zeros((len(powers), 4)))).is_plain


@pytest.mark.parametrize(("fold", "count"), [(2, 1), (NOT_IN_TRAINING, 6)])
def test_only_networks_that_never_heard_a_recording_judge_it(fold, count):
    weights = shipped("murmurs")
    networks = networks_that_never_heard(weights, fold)
    assert len(networks) == count and np.array_equal(networks[-1][0], weights["parameter 0"][fold])


def test_a_rumble_is_not_marked_across_a_missed_beat():
    diastoles = [Span(start, end, "diastole") for start, end in ((0, 300), (700, 1000), (1400, 2400), (2800, 3100))]
    assert [span.start for span in rumble_spans(diastoles)] == [0, 700, 2800]


def test_a_loud_sound_with_no_beat_no_timing_and_no_rhythm_is_unsure():
    breathing = replace(heard(1.3, unreadable="No beat.", confidence=0.7), timing="unsure")
    assert judge_recording(breathing).murmur == "unsure"

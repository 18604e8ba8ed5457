from functools import partial
from itertools import count

import numpy as np
import pytest

from benchmarks.textbook_murmurs import MURMURS, RATE, make_case, sounds_found
from pcgcore import cycles_of, detect_beats, segment
from pcgcore.numerics.networks import Muon
from pcgcore.segmentation import convnet, training
from pcgcore.segmentation.frames import Example
from pcgcore.segmentation.score import score_states
from pcgcore.segmentation.segmenters import segment_with
from pcgcore.spans import Span
from pcgcore.weights import FOLDER, load_weights
from tests.helpers import assert_gradients_match, heart_sound, synthetic_ecg


@pytest.mark.parametrize(
    "heart",
    [
        *({"beats_per_minute": pulse} for pulse in (30, 50, 140, 220)),
        {"beats_per_minute": 65, "irregularity": 0.25},
        *({"condition": condition, "murmur_level": 1.5} for condition in ("AS", "AR", "MS", "MR")),
        {"seconds": 1},
    ],
    ids=str,
)
def test_hard_hearts(heart):
    samples, truth = heart_sound(**{"seconds": 20} | heart)
    assert score_states(segment(samples, 2000), truth, 2000).f1 > 0.95


def test_the_rate_and_the_gain_may_drift_through_a_long_recording():
    pieces, truth = [], []
    for step, pulse in enumerate(range(50, 170, 8)):
        samples, states = heart_sound(seconds=12, beats_per_minute=pulse, seed=pulse)
        whole = [span.start for span in states if span.label == "S1" and span.start]
        shift = sum(map(len, pieces)) - whole[0]
        truth += [
            Span(span.start + shift, span.end + shift, span.label)
            for span in states
            if whole[0] <= span.start < whole[-1]
        ]
        pieces.append(samples[whole[0] : whole[-1]] * 0.7**step)
    assert score_states(segment(np.concatenate(pieces), 2000), truth, 2000).f1 > 0.98


def test_chunks_do_not_change_the_result(monkeypatch):
    samples, _ = heart_sound(seconds=20)
    whole = segment(samples, 2000)
    monkeypatch.setattr(convnet, "_CHUNK", 130)
    assert [(span.start, span.label) for span in segment(samples, 2000)] == [(span.start, span.label) for span in whole]


def test_noise_is_left_unmarked_and_a_faint_cycle_is_less_certain():
    samples, _ = heart_sound(seconds=20, beats_per_minute=60)
    noise = np.random.default_rng(0).standard_normal(6000)
    samples[10_000:16_000] += noise
    samples[30_000:31_000] += 0.6 * noise[:1000]
    states = segment(samples, 2000)
    assert not [span for span in states if 11_000 < span.start < 15_000]
    assert any(span.start % 40 for span in states)  # edges fall between the 20 ms frames
    assert (
        14
        < min(
            (cycle for cycle in cycles_of(states, 2000) if cycle.start > 10), key=lambda cycle: cycle.confidence
        ).start
        < 15.6
    )


def test_the_networks_gradients():
    rng = np.random.default_rng(0)
    parameters = [part + 0.1 * rng.standard_normal(part.shape) for part in convnet.new_parameters(2, 2, rng)]
    targets = {"states": rng.integers(-1, 4, (2, 40)), "noise": rng.integers(-1, 2, (2, 40))}
    assert_gradients_match(partial(convnet.loss, inputs=rng.standard_normal((2, 40, 2)), **targets), parameters)


@pytest.mark.slow
def test_training_from_nothing_learns_and_repeats():
    taught = [Example(samples, 2000, states) for samples, states in (heart_sound(seed=seed) for seed in range(4))]
    samples, truth = heart_sound(seed=9, beats_per_minute=80)
    assert score_states(segment_with(samples, 2000, training.train(taught, steps=150)), truth, 2000).f1 > 0.9
    np.testing.assert_equal(training.train(taught, steps=3), training.train(taught, steps=3))


def test_the_shipped_weights_are_small_plain_arrays():
    files = [file for file in FOLDER.glob("*.npz") if "murmurs" not in file.stem]  # they have a test of their own
    assert len(files) == 6 and sum(file.stat().st_size for file in files) < 2e6
    assert all(len(load_weights(file)["trained on"]) > 1000 for file in files)  # loading refuses pickles


@pytest.mark.parametrize("rate", [125, 360, 2000])
def test_ecg_beats_are_found_at_their_peaks(rate):
    signal, beats = synthetic_ecg(rate=rate)
    noisy = np.random.default_rng(0).standard_normal(len(signal))
    np.testing.assert_allclose([span.start for span in detect_beats([-signal, noisy], rate)], beats, atol=0.02 * rate)


def ecg_of(waves, peaks):
    """Return 12 s at 500 Hz, with each wave of (height, delay, width) at each R peak."""
    time = np.arange(6000) / 500
    lead = sum(
        height * np.exp(-0.5 * ((time - at - delay) / width) ** 2) for at in peaks for height, delay, width in waves
    )
    return lead + np.random.default_rng(0).normal(0, 0.005, len(time))


P_AND_QRS = [(0.1, -0.14, 0.02), (-0.1, -0.025, 0.007), (0.6, 0, 0.01), (-0.2, 0.028, 0.008)]


@pytest.mark.parametrize("t_wave", [(1.2, 0.25, 0.03), (2.4, 0.25, 0.02), (-1.5, 0.33, 0.04), (2.4, 0.2, 0.03)])
def test_a_tall_t_wave_is_no_beat(t_wave):
    peaks = np.arange(0.3, 11.6, 0.8)
    found = detect_beats([ecg_of([*P_AND_QRS, t_wave], peaks)], 500)
    np.testing.assert_allclose([span.start / 500 for span in found], peaks, atol=0.02)


def test_the_wide_beats_of_bigeminy_are_no_t_waves():
    waves = [*P_AND_QRS, (0.15, 0.25, 0.05), (-1.2, 0.46, 0.025), (0.3, 0.72, 0.06)]
    assert len(detect_beats([ecg_of(waves, np.arange(0.3, 11, 1.6))], 500)) == 14


@pytest.mark.parametrize("kind", MURMURS)
def test_a_manikins_murmur_is_not_taken_for_a_heart_sound(kind):
    cases = (make_case(kind, seed) for seed in count())
    # At a fast rate systole is as long as diastole, and nothing tells a manikin's S1 from its S2.
    case = next(case for case in cases if case.like_a_manikin and case.beats_per_minute < 85)
    assert sounds_found(case, segment(case.samples, RATE)).f1 > 0.9


def test_muon_moves_a_matrix_about_as_far_in_a_weak_direction_as_in_a_strong_one():
    matrix = np.zeros((3, 2))
    Muon([matrix], learning_rate=1).step([np.array([[1, 0], [0, 0.02], [0, 0]])])
    assert matrix[0, 0] < 0 and matrix[1, 1] == pytest.approx(matrix[0, 0], rel=0.5)

"""The default segmenter: a small network's state probabilities, decoded with durations and a changing heart rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples, stretches
from pcgcore.numerics.networks import Parameters
from pcgcore.segmentation import convnet, tempo
from pcgcore.segmentation.bands import at_working_rate, band_powers, network_inputs
from pcgcore.segmentation.frames import FRAME_HZ, N_STATES, UNMARKED, to_spans
from pcgcore.spans import Span
from pcgcore.weights import Weights

_EVIDENCE_WEIGHT = 0.2  # neighbouring frames are not independent evidence
# Each state's share of the time is partly divided out of its probability, since the durations count it again.
_PRIORS = np.array([0.16, 0.22, 0.13, 0.49]) ** 0.5
_EARLIER_NOISE_LIMITS = (0.75, 0.93)  # of the weights files that hold none
_SHORTEST_FRAMES = FRAME_HZ // 2  # shorter noise is bridged by the rhythm, and shorter gaps in noise are not marked


@dataclass(frozen=True)
class Segmentation:
    """The states, and the network's probabilities behind them."""

    states: list[Span]
    noise_probability: Floats  # (n_frames,)
    state_probability: Floats  # (n_frames,), of the state that the rhythm demands, whether or not the frame is noise


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    """Return the states as spans of samples at `rate` Hz. Noise and long silences are left unmarked."""
    return segment_in_detail(at_working_rate(samples, rate), rate, len(samples), weights).states


def segment_in_detail(sound: Samples, rate: float, length: int, weights: Weights) -> Segmentation:
    """Return the Segmentation of a sound that is at the working rate already.

    The states count the samples of the original recording, which has `length` of them at `rate` Hz.
    """
    powers = band_powers(sound)
    inputs = network_inputs(powers)
    logits = convnet.recording_logits(parameters_of(weights), inputs)
    probabilities = _softmax(logits[:, :N_STATES])
    noise_probability = scipy.special.expit(logits[:, convnet.NOISE_OUTPUT])

    log_emissions = log_emissions_of(probabilities)
    first_path = tempo.decode(log_emissions)
    log_emissions += _EVIDENCE_WEIGHT * _adapted_log_probabilities(inputs, first_path, probabilities)
    path = tempo.decode(log_emissions)
    state_probability = probabilities[np.arange(len(path)), path]

    unreadable = _noisy_frames(noise_probability, *noise_limits_of(weights)) | _silent_frames(powers)
    if unreadable.any():
        path = _decode_each_stretch(log_emissions, ~unreadable)
    confidence = probabilities * (1 - noise_probability[:, None])
    states = to_spans(path, confidence, rate, length=length, shifts=_edge_shifts(path, probabilities))
    return Segmentation(states, noise_probability, state_probability)


def log_emissions_of(probabilities: Floats) -> Floats:
    """Return what `tempo.decode` needs, from a network's probabilities of the states, (n_frames, 4)."""
    return _EVIDENCE_WEIGHT * np.log((probabilities + 1e-4) / _PRIORS)


def confidence_in_sounds(states: Sequence[Span]) -> float:
    """Return the mean confidence in S1 and S2, from 0 to 1."""
    confidences = [span.confidence or 0 for span in states if span.label in ("S1", "S2")]
    return float(np.mean(confidences)) if confidences else 0.0


def parameters_of(weights: Weights) -> Parameters:
    """Return the network's weights and biases, layer by layer, from the arrays of a weights file."""
    n_layers = len(convnet.DILATIONS) + 1
    return [weights[f"parameter {number}"] for number in range(2 * n_layers)]


def noise_limits_of(weights: Weights) -> tuple[float, float]:
    """Return the probability of noise that a noisy stretch stays over, and the one that it passes at its peak."""
    throughout, at_peak = weights.get("noise limits", _EARLIER_NOISE_LIMITS)
    return float(throughout), float(at_peak)


def as_weights(parameters: Parameters, noise_limits: tuple[float, float]) -> Weights:
    """Return the arrays of a weights file, from which `parameters_of` gets the parameters back."""
    weights: Weights = {"segmenter": np.array("network"), "noise limits": np.array(noise_limits)}
    for number, parameter in enumerate(parameters):
        weights[f"parameter {number}"] = parameter
    return weights


def _adapted_log_probabilities(inputs: Floats, path: Ints, probabilities: Floats) -> Floats:
    """Learn from a first pass what this heart's four states sound like, and return their log probabilities.

    The clear cycles then help with the faint ones. It is a linear discriminant on three nearby frames. scikit-learn's
    cannot weigh each frame by how sure the network is of it.
    """
    rows = np.concatenate([np.roll(inputs, shift, axis=0) for shift in (-2, 0, 2)], axis=1)
    rows -= rows.mean(axis=0)
    on_path = path[:, None] == np.arange(N_STATES)
    frame_weights = probabilities * on_path
    state_means = frame_weights.T @ rows / (frame_weights.sum(axis=0)[:, None] + 1e-6)
    residuals = rows - state_means[path]
    ridge = 0.05 * np.eye(rows.shape[1], dtype=rows.dtype)
    covariance = residuals.T @ residuals / len(rows) + ridge
    coefficients = np.linalg.solve(covariance, state_means.T)
    intercepts = -0.5 * (state_means.T * coefficients).sum(axis=0)
    return np.log(_softmax(rows @ coefficients + intercepts) + 0.01)


def _softmax(logits: Floats) -> Floats:
    """Over the states. NumPy reduces a short row slowly, so each state's frames are laid side by side for it."""
    return np.ascontiguousarray(scipy.special.softmax(logits.T.copy(), axis=0).T)


def _noisy_frames(noise_probability: Floats, throughout: float, at_peak: float) -> Mask:
    smoothed = scipy.ndimage.uniform_filter1d(noise_probability, _SHORTEST_FRAMES)
    shortest = min(_SHORTEST_FRAMES, len(smoothed))
    noisy = np.zeros(len(smoothed), dtype=bool)
    for start, end in stretches(smoothed > throughout):
        if end - start >= shortest and smoothed[start:end].max() > at_peak:
            noisy[start:end] = True
    return noisy


def _silent_frames(powers: Floats) -> Mask:
    """Find the silences that are longer than any diastole."""
    slope_power = powers[:, -1]
    silent = np.zeros(len(powers), dtype=bool)
    for start, end in stretches(slope_power <= 1e-12 * slope_power.max()):
        if end - start > 2 * FRAME_HZ:
            silent[start:end] = True
    return silent


def _decode_each_stretch(log_emissions: Floats, readable: Mask) -> Ints:
    """Return a path in which each readable stretch has a rhythm of its own, and all else is UNMARKED."""
    path = np.full(len(log_emissions), UNMARKED)
    for start, end in stretches(readable):
        if end - start >= _SHORTEST_FRAMES:
            path[start:end] = tempo.decode(log_emissions[start:end])
    return path


def _edge_shifts(path: Ints, probabilities: Floats) -> Floats:
    """For each change of state, return how far from the frames' edge the two states' probabilities cross, in frames."""
    changes = np.flatnonzero(np.diff(path)) + 1
    old_states = path[changes - 1]
    new_states = path[changes]

    def old_states_share(frames: Ints) -> Floats:
        old = probabilities[frames, old_states]
        new = probabilities[frames, new_states]
        return old / (old + new + 1e-9)

    # If the old state fills the frame before the edge and none of the frame after it, the edge stays where it is.
    shifts = np.clip(old_states_share(changes - 1) + old_states_share(changes) - 1, -0.45, 0.45)
    borders_unmarked = (old_states == UNMARKED) | (new_states == UNMARKED)
    return np.where(borders_unmarked, 0, shifts)

"""The default segmenter: a small network's state probabilities, decoded with durations and a changing heart rate."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit, softmax

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples, stretches
from pcgcore.numerics.networks import Parameters
from pcgcore.segmentation import convnet, tempo
from pcgcore.segmentation.bands import at_working_rate, band_powers, network_inputs
from pcgcore.segmentation.frames import FRAME_HZ, UNMARKED, to_spans
from pcgcore.spans import Span
from pcgcore.weights import Weights

_CHUNK = 3000  # frames at a time, so that memory stays small
_TEMPER = 0.2  # neighbouring frames are not independent evidence
_PRIORS = np.array([0.16, 0.22, 0.13, 0.49]) ** 0.5  # the durations count each state's share of the time again
_NOISE_FROM, _NOISE_UNTIL = 0.93, 0.75  # a stretch is noise if it reaches the first, for as long as it keeps the second
_SHORTEST_FRAMES = FRAME_HZ // 2  # shorter noise is bridged by the rhythm, and shorter gaps in noise are not marked


@dataclass(frozen=True)
class Hearing:
    """The states, and for each frame what the network thought."""

    states: list[Span]
    noise: Floats  # the probability of noise
    agreement: Floats  # the probability of the state that the rhythm demands, noise or not


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    return hear(at_working_rate(samples, rate), rate, len(samples), weights).states


def hear(sound: Samples, rate: float, length: int, weights: Weights) -> Hearing:
    """`sound` is at the working rate. The states count the original's `length` samples at `rate`."""
    powers = band_powers(sound)
    inputs = network_inputs(powers)
    outputs = _in_chunks(parameters_of(weights), inputs)
    probabilities, noise = softmax(outputs[:, :4], axis=1), expit(outputs[:, 4])
    log_emissions = _TEMPER * np.log((probabilities + 1e-4) / _PRIORS)
    log_emissions += _TEMPER * _own_voice(inputs, tempo.follow(log_emissions), probabilities)
    path = tempo.follow(log_emissions)
    agreement = probabilities[np.arange(len(path)), path]
    if (unreadable := _unreadable(noise, powers)).any():
        path[:] = UNMARKED
        for start, end in stretches(~unreadable):
            if end - start >= _SHORTEST_FRAMES:
                path[start:end] = tempo.follow(log_emissions[start:end])
    confidence = probabilities * (1 - noise[:, None])
    states = to_spans(path, confidence, rate, length=length, shifts=_edge_shifts(path, probabilities))
    return Hearing(states, noise, agreement)


def parameters_of(weights: Weights) -> Parameters:
    return [weights[f"parameter {number}"] for number in range(2 * len(convnet.DILATIONS) + 2)]


def _in_chunks(parameters: Parameters, inputs: Floats) -> Floats:
    pieces = []
    for start in range(0, len(inputs), _CHUNK):
        lead = min(start, convnet.REACH)
        outputs = convnet.logits(parameters, inputs[None, start - lead : start + _CHUNK + convnet.REACH])
        pieces.append(outputs[0, lead : lead + _CHUNK])
    return np.concatenate(pieces)


def _own_voice(inputs: Floats, path: Ints, probabilities: Floats) -> Floats:
    """Learn from a first pass what this heart's four states sound like, and return their log probabilities.

    The clear cycles then help with the faint ones. It is a linear discriminant on three nearby frames.
    """
    rows = np.concatenate([np.roll(inputs, shift, axis=0) for shift in (-2, 0, 2)], axis=1)
    rows -= rows.mean(axis=0)
    weights = probabilities * (path[:, None] == np.arange(4))
    means = weights.T @ rows / (weights.sum(axis=0)[:, None] + 1e-6)
    within = rows - means[path]
    directions = np.linalg.solve(
        within.T @ within / len(rows) + 0.05 * np.eye(rows.shape[1], dtype=rows.dtype), means.T
    )
    return np.log(softmax(rows @ directions - 0.5 * (means.T * directions).sum(axis=0), axis=1) + 0.01)


def _unreadable(noise: Floats, powers: Floats) -> Mask:
    smooth, found = uniform_filter1d(noise, _SHORTEST_FRAMES), np.zeros(len(noise), dtype=bool)
    for start, end in stretches(smooth > _NOISE_UNTIL):
        found[start:end] = smooth[start:end].max() > _NOISE_FROM and end - start >= min(_SHORTEST_FRAMES, len(noise))
    moving = powers[:, -1]
    for start, end in stretches(moving <= 1e-12 * moving.max()):  # a silence longer than any diastole
        found[start:end] |= end - start > 2 * FRAME_HZ
    return found


def _edge_shifts(path: Ints, probabilities: Floats) -> Floats:
    """For each change of state, how far in frames the two states' probabilities cross from the frame's edge."""
    at = np.flatnonzero(np.diff(path)) + 1
    old, new = path[at - 1], path[at]
    early, late = (
        probabilities[row, old] / (probabilities[row, old] + probabilities[row, new] + 1e-9) for row in (at - 1, at)
    )
    return np.where((old == UNMARKED) | (new == UNMARKED), 0, np.clip(early + late - 1, -0.45, 0.45))

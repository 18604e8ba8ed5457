"""A stack of residual, dilated convolutions over frames. It gives four state logits and one for noise."""

import numpy as np
from scipy.special import expit, log_softmax

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.networks import Parameters

DILATIONS = (1, 1, 2, 4, 8, 16, 32, 12, 5, 2)
REACH = sum(DILATIONS)  # frames on either side that an output depends on
OUTPUTS = 5


def new_parameters(inputs: int, width: int, rng: np.random.Generator) -> Parameters:
    parameters: Parameters = []
    for layer, size in enumerate([inputs, *[width] * (len(DILATIONS) - 1)]):
        parameters += [rng.normal(0, (0.5 if layer else 1.0) / np.sqrt(3 * size), (3 * size, width)), np.zeros(width)]
    parameters += [rng.normal(0, 0.3 / np.sqrt(width), (width, OUTPUTS)), np.zeros(OUTPUTS)]
    return [part.astype(np.float32) for part in parameters]


def logits(parameters: Parameters, inputs: Floats, kept: list[Floats] | None = None) -> Floats:
    """From (n_clips, n_frames, n_inputs) to (n_clips, n_frames, OUTPUTS). `kept` collects what `loss` needs."""
    shape = (*inputs.shape[:2], -1)
    hidden = inputs
    for layer, dilation in enumerate(DILATIONS):
        taps = _taps(np.maximum(hidden, 0) if layer else inputs, dilation)
        change = (taps @ parameters[2 * layer]).reshape(shape)
        change += parameters[2 * layer + 1]
        if layer:
            change += hidden
        hidden = change
        if kept is not None:
            kept += [taps, hidden]
    return (np.maximum(hidden, 0).reshape(-1, hidden.shape[2]) @ parameters[-2] + parameters[-1]).reshape(shape)


def loss(parameters: Parameters, *, inputs: Floats, states: Ints, noise: Ints) -> tuple[float, Parameters]:
    """Cross-entropy of the states (0 to 3) and of noise (0 or 1) for each frame; a negative target is unknown."""
    kept: list[Floats] = []
    outputs = logits(parameters, inputs, kept).reshape(-1, OUTPUTS)
    states, noise = states.ravel(), noise.ravel()
    targets = (states[:, None] == np.arange(4)).astype(outputs.dtype)
    log_states, known, judged = log_softmax(outputs[:, :4], axis=1), states >= 0, 0.5 * (noise >= 0)
    value = -(targets * log_states).sum() + judged @ (np.logaddexp(0, outputs[:, 4]) - noise * outputs[:, 4])
    slope = np.column_stack([np.exp(log_states) * known[:, None] - targets, judged * (expit(outputs[:, 4]) - noise)])
    slope = (slope / len(outputs)).astype(outputs.dtype)
    last = kept[-1].reshape(len(outputs), -1)
    gradients = [np.maximum(last, 0).T @ slope, slope.sum(axis=0)]
    slope = (slope @ parameters[-2].T) * (last > 0)
    ones = np.ones(len(slope), slope.dtype)
    for layer in reversed(range(len(DILATIONS))):
        gradients = [kept[2 * layer].T @ slope, ones @ slope, *gradients]
        if layer:
            below, width = kept[2 * layer - 1], slope.shape[1]
            mirrored = parameters[2 * layer].reshape(3, width, width)[::-1].transpose(0, 2, 1).reshape(-1, width)
            through = _taps(slope.reshape(below.shape), DILATIONS[layer]) @ mirrored
            through *= below.reshape(through.shape) > 0
            slope += through
    return float(value) / len(outputs), gradients


def _taps(values: Floats, dilation: int) -> Floats:
    """Put each frame beside the ones `dilation` before and after it, with zeros past the ends."""
    clips, frames, width = values.shape
    taps = np.empty((clips, frames, 3, width), values.dtype)
    taps[:, :dilation, 0] = taps[:, -dilation:, 2] = 0
    taps[:, dilation:, 0], taps[:, :, 1], taps[:, :-dilation, 2] = values[:, :-dilation], values, values[:, dilation:]
    return taps.reshape(clips * frames, 3 * width)

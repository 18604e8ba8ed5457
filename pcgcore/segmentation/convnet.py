"""A stack of residual, dilated convolutions over frames.

The segmenter's gives four state logits and one for noise. The murmur detector runs the same stack with other outputs.

Each convolution has three taps. Its weights are one matrix, (3 * n_inputs, n_outputs), so that it is a single matrix
product with the output of `_taps`.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.networks import Parameters
from pcgcore.segmentation.frames import N_STATES

DILATIONS = (1, 1, 2, 4, 8, 16, 32, 12, 5, 2)
REACH = sum(DILATIONS)  # frames on either side that an output depends on
NOISE_OUTPUT = N_STATES  # the noise logit comes after those of the states
OUTPUTS = N_STATES + 1
_CHUNK = 3000  # frames at a time, so that memory stays small


class _LayerTrace(NamedTuple):
    """What back-propagation needs to know of a convolution's forward pass."""

    taps: Floats  # (n_clips * n_frames, 3 * n_inputs)
    output: Floats  # (n_clips, n_frames, width), before the ReLU


def new_parameters(n_inputs: int, width: int, rng: np.random.Generator, *, n_outputs: int = OUTPUTS) -> Parameters:
    """Return random float32 weights and zero biases for each convolution, and then for the output layer."""
    parameters: Parameters = []
    for layer in range(len(DILATIONS)):
        if layer == 0:
            fan_in = 3 * n_inputs
            gain = 1.0
        else:
            fan_in = 3 * width
            gain = 0.5
        parameters.append(rng.normal(0, gain / np.sqrt(fan_in), (fan_in, width)))
        parameters.append(np.zeros(width))
    parameters.append(rng.normal(0, 0.3 / np.sqrt(width), (width, n_outputs)))
    parameters.append(np.zeros(n_outputs))
    return [part.astype(np.float32) for part in parameters]


def logits(parameters: Parameters, inputs: Floats, traces: list[_LayerTrace] | None = None) -> Floats:
    """Return (n_clips, n_frames, n_outputs) for inputs of shape (n_clips, n_frames, n_inputs).

    If `traces` is given, each convolution adds its trace to it.
    """
    n_clips, n_frames, _ = inputs.shape
    hidden = inputs
    for layer, dilation in enumerate(DILATIONS):
        weights, biases = parameters[2 * layer : 2 * layer + 2]
        layer_input = inputs if layer == 0 else _relu(hidden)
        taps = _taps(layer_input, dilation)
        output = (taps @ weights).reshape(n_clips, n_frames, -1)
        output += biases
        if layer > 0:
            output += hidden  # the residual connection
        hidden = output
        if traces is not None:
            traces.append(_LayerTrace(taps, output))
    output_weights, output_biases = parameters[-2:]
    features = _relu(hidden).reshape(n_clips * n_frames, -1)
    return (features @ output_weights + output_biases).reshape(n_clips, n_frames, -1)


def recording_logits(parameters: Parameters, inputs: Floats) -> Floats:
    """Return (n_frames, n_outputs) for one recording's inputs, (n_frames, n_inputs), however long it is.

    Each chunk goes in with the frames that it depends on at either side, so the chunks change no output.
    """
    chunks = []
    for start in range(0, len(inputs), _CHUNK):
        left_context = min(start, REACH)
        clip = inputs[start - left_context : start + _CHUNK + REACH]
        chunk = logits(parameters, clip[None])[0]
        chunks.append(chunk[left_context : left_context + _CHUNK])
    return np.concatenate(chunks)


def loss(parameters: Parameters, *, inputs: Floats, states: Ints, noise: Ints) -> tuple[float, Parameters]:
    """Return the mean cross-entropy of a frame, and its gradients in the parameters.

    `states` (0 to 3) and `noise` (0 or 1) are the targets, (n_clips, n_frames). A negative target is unknown.
    """
    traces: list[_LayerTrace] = []
    outputs = logits(parameters, inputs, traces).reshape(-1, OUTPUTS)
    state_loss, state_gradient = _state_loss(outputs[:, :N_STATES], states.ravel())
    noise_loss, noise_gradient = _noise_loss(outputs[:, NOISE_OUTPUT], noise.ravel())
    output_gradient = np.column_stack([state_gradient, noise_gradient]) / len(outputs)
    gradients = _backward(parameters, traces, output_gradient.astype(outputs.dtype))
    return float(state_loss + noise_loss) / len(outputs), gradients


def _state_loss(state_logits: Floats, states: Ints) -> tuple[float, Floats]:
    """Return the summed cross-entropy of the states, and its gradient in the logits."""
    targets = (states[:, None] == np.arange(N_STATES)).astype(state_logits.dtype)  # all zeros where unknown
    log_probabilities = scipy.special.log_softmax(state_logits, axis=1)
    is_known = states[:, None] >= 0
    gradient = np.where(is_known, np.exp(log_probabilities), 0) - targets
    return -(targets * log_probabilities).sum(), gradient


def _noise_loss(noise_logits: Floats, noise: Ints) -> tuple[float, Floats]:
    """Return the summed cross-entropy of noise, which counts half as much as the states', and its gradient."""
    frame_weights = np.where(noise >= 0, 0.5, 0.0)
    cross_entropy = np.logaddexp(0, noise_logits) - noise * noise_logits
    return float(frame_weights @ cross_entropy), frame_weights * (scipy.special.expit(noise_logits) - noise)


def _backward(parameters: Parameters, traces: list[_LayerTrace], output_gradient: Floats) -> Parameters:
    """Return the gradients in the parameters, from the gradient in the logits, (n_clips * n_frames, OUTPUTS)."""
    last_hidden = traces[-1].output.reshape(len(output_gradient), -1)
    gradients = [_relu(last_hidden).T @ output_gradient, output_gradient.sum(axis=0)]
    delta = (output_gradient @ parameters[-2].T) * (last_hidden > 0)
    ones = np.ones(len(delta), delta.dtype)  # a product with these sums the rows
    for layer in reversed(range(len(DILATIONS))):
        weight_gradient = traces[layer].taps.T @ delta
        bias_gradient = ones @ delta
        gradients = [weight_gradient, bias_gradient, *gradients]
        if layer > 0:
            layer_input = traces[layer - 1].output
            delta_taps = _taps(delta.reshape(layer_input.shape), DILATIONS[layer])
            through_convolution = delta_taps @ _transposed_kernel(parameters[2 * layer])
            through_convolution *= layer_input.reshape(delta.shape) > 0  # the derivative of the ReLU
            delta += through_convolution  # what was there already comes through the residual connection
    return gradients


def _transposed_kernel(weights: Floats) -> Floats:
    """Return the weights that carry a gradient back through a convolution: the taps reversed, and each transposed."""
    width = weights.shape[1]
    by_tap = weights.reshape(3, width, width)
    return by_tap[::-1].transpose(0, 2, 1).reshape(-1, width)


def _relu(values: Floats) -> Floats:
    return np.maximum(values, 0)


def _taps(values: Floats, dilation: int) -> Floats:
    """Put each frame beside the ones `dilation` before and after it, with zeros past the ends."""
    n_clips, n_frames, width = values.shape
    taps = np.empty((n_clips, n_frames, 3, width), values.dtype)
    taps[:, :dilation, 0] = 0
    taps[:, dilation:, 0] = values[:, :-dilation]
    taps[:, :, 1] = values
    taps[:, :-dilation, 2] = values[:, dilation:]
    taps[:, -dilation:, 2] = 0
    return taps.reshape(n_clips * n_frames, 3 * width)

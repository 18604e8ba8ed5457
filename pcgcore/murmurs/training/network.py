"""Train one murmur network with PyTorch. The result is plain arrays, which `segmentation.convnet` runs on NumPy."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from pcgcore.murmurs.network import LOUD, MURMUR, N_OUTPUTS, UNKNOWN
from pcgcore.murmurs.spectrogram import INPUTS
from pcgcore.murmurs.training.clips import Batch, ClipSampler, Prepared
from pcgcore.murmurs.training.targets import IGNORED
from pcgcore.numerics.networks import Parameters
from pcgcore.parallel.pool import Progress, silent
from pcgcore.segmentation import convnet
from pcgcore.segmentation.frames import N_STATES

_WIDTH = 48  # channels in each layer
_BATCH_CLIPS = 16
_CLIP_FRAMES = 224
_LEARNING_RATE = 0.004
_WEIGHT_DECAY = 0.1
_WARM_UP_STEPS = 100
# How much each of the other targets counts, beside the states.
_LOSS_WEIGHTS = {MURMUR: 8.0, LOUD: 1.0, UNKNOWN: 0.5}


def train_network(recordings: Sequence[Prepared], *, steps: int, seed: int, progress: Progress = silent) -> Parameters:
    """Return the weights and biases of a network that is trained from nothing."""
    rng = np.random.default_rng(seed)
    torch.set_num_threads(1)  # more threads would change the last digits
    sampler = ClipSampler(recordings, rng)
    initial = convnet.new_parameters(INPUTS, _WIDTH, rng, n_outputs=N_OUTPUTS)
    parameters = [torch.tensor(part, requires_grad=True) for part in initial]

    # Muon trains the inner layers in far fewer steps than Adam, but is not meant for biases or for the output layer.
    kernels = parameters[:-2:2]
    others = [*parameters[1::2], parameters[-2]]
    optimisers = [
        torch.optim.Muon(kernels, _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(others, _LEARNING_RATE, fused=True),
    ]
    for step in range(steps):
        if step % 50 == 0:
            progress(step / steps, "Training the murmur detector")
        if step % 5 == 0:  # short clips, so that the network also learns to do with little context
            batch = sampler.batch(2 * _BATCH_CLIPS, _CLIP_FRAMES // 2)
        else:
            batch = sampler.batch(_BATCH_CLIPS, _CLIP_FRAMES)
        _loss(logits(parameters, torch.from_numpy(batch.inputs)), batch).backward()
        warm_up = (step + 1) / _WARM_UP_STEPS
        cool_down = 1 - step / steps
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(warm_up, cool_down)
            optimiser.step()
            optimiser.zero_grad()
    return [part.detach().numpy() for part in parameters]


def logits(parameters: list[torch.Tensor], inputs: torch.Tensor) -> torch.Tensor:
    """Return what `convnet.logits` does, (n_clips, n_frames, n_outputs), in a form that PyTorch can differentiate."""
    # As an image of one row with its channels last, which is the layout that PyTorch convolves fastest.
    hidden = inputs[:, None].permute(0, 3, 1, 2)
    for layer, dilation in enumerate(convnet.DILATIONS):
        weights, biases = parameters[2 * layer : 2 * layer + 2]
        kernel = weights.reshape(1, 3, -1, weights.shape[1]).permute(3, 2, 0, 1)  # output, input, row, tap
        layer_input = hidden if layer == 0 else hidden.relu()
        output = functional.conv2d(layer_input, kernel, biases, padding=(0, dilation), dilation=(1, dilation))
        hidden = output if layer == 0 else hidden + output
    features = hidden.relu().permute(0, 2, 3, 1)[:, 0]
    return features @ parameters[-2] + parameters[-1]


def _loss(outputs: torch.Tensor, batch: Batch) -> torch.Tensor:
    """Return the mean cross-entropy of a frame, over the targets that are known."""
    by_output = outputs.flatten(0, 1).T.contiguous()  # output, frame
    states = torch.from_numpy(batch.states).ravel()
    total = functional.cross_entropy(by_output[None, :N_STATES], states[None], ignore_index=IGNORED, reduction="sum")
    for output, targets in ((MURMUR, batch.murmur), (LOUD, batch.loud), (UNKNOWN, batch.unknown)):
        target = torch.from_numpy(targets).float().ravel()
        weight = _LOSS_WEIGHTS[output] * (target != IGNORED)
        total += functional.binary_cross_entropy_with_logits(by_output[output], target, weight, reduction="sum")
    return total / len(states)

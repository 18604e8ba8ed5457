"""Run the detector's networks over a recording.

There are six. Each of the first five was trained without one fold of CirCor's children, and answers for those children.
The last was trained on them all. For everyone else, all six answer together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from pcgcore.murmurs.spectrogram import network_inputs, recording_powers
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.long_signals import AnySignal
from pcgcore.numerics.networks import Parameters
from pcgcore.segmentation import convnet
from pcgcore.segmentation.frames import N_STATES
from pcgcore.weights import Weights

N_FOLDS = 5
NOT_IN_TRAINING = N_FOLDS  # the "fold" of a recording that no network was trained on

# The outputs. The first four are the cardiac states.
MURMUR = N_STATES
LOUD = N_STATES + 1
UNKNOWN = N_STATES + 2
N_OUTPUTS = N_STATES + 3


@dataclass(frozen=True)
class Moments:
    """A recording's frames, fifty a second, with what a network says of each."""

    powers: Floats  # (n_frames, n_bands)
    murmur: Floats  # (n_frames,), the probability of a murmur
    loud: Floats  # the probability that a murmur here is over grade I
    unknown: Floats  # the probability that a cardiologist could not tell whether there is one
    state_logits: Floats  # (n_frames, 4)


def listen(samples: AnySignal, rate: float, networks: Sequence[Parameters]) -> Moments:
    """Return the Moments of a finite signal, from the mean of the networks' log odds."""
    powers = recording_powers(samples, rate)
    inputs = network_inputs(powers)
    logits = np.mean([convnet.recording_logits(network, inputs) for network in networks], axis=0)
    return Moments(
        powers,
        scipy.special.expit(logits[:, MURMUR]),
        scipy.special.expit(logits[:, LOUD]),
        scipy.special.expit(logits[:, UNKNOWN]),
        logits[:, :N_STATES],
    )


def networks_that_never_heard(weights: Weights, fold: int) -> list[Parameters]:
    """Return all the networks that may judge a recording. One alone is fickle on a device that is new to it."""
    return [network_for(weights, own) for own in range(N_FOLDS + 1) if fold in (own, NOT_IN_TRAINING)]


def network_for(weights: Weights, fold: int) -> Parameters:
    """Return the network that never heard the children of this fold."""
    n_parameters = 2 * (len(convnet.DILATIONS) + 1)
    return [weights[f"parameter {number}"][fold].astype(np.float32) for number in range(n_parameters)]


def networks_as_weights(networks: list[Parameters]) -> Weights:
    """Return the arrays from which `network_for` gets each network back."""
    by_parameter = zip(*networks, strict=True)
    # Rounded to half precision, which changes no answer and halves the compressed file.
    return {f"parameter {number}": np.stack(parts).astype(np.float16) for number, parts in enumerate(by_parameter)}

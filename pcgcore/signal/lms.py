"""The least-mean-squares adaptive filter, as a line enhancer."""

import numpy as np
from numba import njit

from pcgcore.numerics.arrays import Samples


@njit(cache=True)
def line_enhancer(samples: Samples, taps: int, step: float, delay: int) -> Samples:
    """Predict each sample from `taps` earlier ones. What is predictable is kept, and white noise is not."""
    weights, predicted = np.zeros(taps), np.zeros(len(samples))
    for at in range(delay + taps - 1, len(samples)):
        for tap in range(taps):
            predicted[at] += weights[tap] * samples[at - delay - tap]
        change = 2 * step * (samples[at] - predicted[at])
        for tap in range(taps):
            weights[tap] += change * samples[at - delay - tap]
    return predicted

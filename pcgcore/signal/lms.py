"""The least-mean-squares adaptive filter, as a line enhancer."""

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.numerics.compiling import compiled_exactly


@compiled_exactly
def line_enhancer(samples: Samples, taps: int, step: float, delay: int) -> Samples:
    """Return each sample as predicted from `taps` earlier ones, the latest of them `delay` samples back.

    What is predictable is kept, and white noise is not. `step` is the size of the filter's updates.
    """
    weights = np.zeros(taps)
    predicted = np.zeros(len(samples))
    for now in range(delay + taps - 1, len(samples)):
        for tap in range(taps):
            predicted[now] += weights[tap] * samples[now - delay - tap]
        correction = 2 * step * (samples[now] - predicted[now])
        for tap in range(taps):
            weights[tap] += correction * samples[now - delay - tap]
    return predicted

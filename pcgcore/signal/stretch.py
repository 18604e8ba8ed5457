"""Slow a sound down and keep its pitch. An octave lower, heart sounds could hardly be heard."""

import numpy as np

from pcgcore.numerics.arrays import Samples


def half_speed(samples: Samples, rate: float) -> Samples:
    """Overlap and add 40 ms pieces, each shifted by up to 10 ms to where it continues the last one best."""
    hop = max(2, round(0.02 * rate) // 2 * 2)
    reach, window = hop // 2, np.hanning(2 * hop + 1)[:-1]
    padded = np.pad(samples, (2 * hop, 6 * hop))
    slowed, last = np.zeros(2 * len(samples) + 4 * hop), 0
    for at in range(0, 2 * len(samples) + hop, hop):
        first = at // 2 + hop - reach
        last = first + int(
            np.correlate(padded[first : first + 2 * (hop + reach)], padded[last + hop : last + 3 * hop]).argmax()
        )
        slowed[at : at + 2 * hop] += window * padded[last : last + 2 * hop]
    return slowed[hop : hop + 2 * len(samples)]

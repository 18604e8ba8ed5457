"""Five statistics of the detail coefficients at levels 5, 6 and 7."""

import numpy as np

from pcgcore.numerics.arrays import Floats

LEVELS = (5, 6, 7)
_STATISTICS = ("mean", "variance", "maximum", "median", "sum abs")
NAMES = tuple(f"d{level} {statistic}" for level in LEVELS for statistic in _STATISTICS)


def wavelet15(details: dict[int, Floats]) -> list[float]:
    """Return the 15 statistics in the order of NAMES, from detail coefficients by level."""
    values = []
    for level in LEVELS:
        detail = details[level]
        values += [detail.mean(), detail.var(), detail.max(), np.median(detail), np.abs(detail).sum()]
    return [float(value) for value in values]

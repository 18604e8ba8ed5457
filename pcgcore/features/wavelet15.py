"""Five statistics of the detail coefficients at levels 5, 6 and 7."""

import numpy as np

from pcgcore.numerics.arrays import Floats

LEVELS = (5, 6, 7)
NAMES = tuple(f"d{level} {name}" for level in LEVELS for name in ("mean", "variance", "maximum", "median", "sum abs"))


def wavelet15(details: dict[int, Floats]) -> list[float]:
    values = []
    for detail in (details[level] for level in LEVELS):
        values += [detail.mean(), detail.var(), detail.max(), np.median(detail), np.abs(detail).sum()]
    return [float(value) for value in values]

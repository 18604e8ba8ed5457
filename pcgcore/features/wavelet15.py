"""Five statistics of the detail coefficients at levels 5, 6 and 7."""

from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.summaries import median, summary

LEVELS = (5, 6, 7)
_STATISTICS = ("mean", "variance", "maximum", "median", "sum abs")
NAMES = tuple(f"d{level} {statistic}" for level in LEVELS for statistic in _STATISTICS)


def wavelet15(details: dict[int, Floats]) -> list[float]:
    """Return the 15 statistics in the order of NAMES, from detail coefficients by level."""
    values = []
    for level in LEVELS:
        own = summary(details[level])
        sum_abs = own.sum_of_positives - own.sum_of_negatives
        values += [own.mean, own.variance, own.maximum, median(details[level]), sum_abs]
    return values

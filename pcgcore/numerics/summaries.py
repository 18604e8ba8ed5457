"""Plain statistics of many short series, on which NumPy's own functions spend most of their time in being called."""

from typing import NamedTuple

import numpy as np

from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.compiling import compiled


class Summary(NamedTuple):
    """The statistics of one series."""

    mean: float
    variance: float
    minimum: float
    maximum: float
    sum_of_positives: float
    sum_of_negatives: float


def summary(values: Floats) -> Summary:
    """Return the statistics of a series that is not empty."""
    return Summary(*_summary(values))


def median(values: Floats) -> float:
    """Return the median of a series that is not empty."""
    ordered = np.sort(values)
    return (ordered.item((len(values) - 1) // 2) + ordered.item(len(values) // 2)) / 2


def column_medians(rows: Floats) -> Floats:
    """Return `np.median(rows, axis=0)` for finite values. NumPy sorts several times as fast as it partitions."""
    ordered = np.sort(rows, axis=0)
    return (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2


@compiled
def signed_sums(values: Floats) -> tuple[float, float]:
    """Return the sum of the positive values, and that of the negative ones."""
    positives, negatives = 0.0, 0.0
    for at in range(len(values)):
        positives += max(values[at], 0.0)
        negatives += min(values[at], 0.0)
    return positives, negatives


@compiled
def _summary(values: Floats) -> tuple[float, float, float, float, float, float]:
    positives, negatives = signed_sums(values)
    mean = (positives + negatives) / len(values)
    spread = 0.0
    for at in range(len(values)):
        spread += (values[at] - mean) ** 2
    minimum = maximum = values[0]
    for at in range(len(values)):
        if values[at] < minimum:
            minimum = values[at]
        if values[at] > maximum:
            maximum = values[at]
    return mean, spread / len(values), minimum, maximum, positives, negatives

"""Names for the arrays that the science packages pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]  # (n_samples,)
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def ratio(numerator: float, divisor: float) -> float:
    """Return the quotient, or 0 for a zero divisor."""
    return float(numerator / divisor) if divisor else 0.0


def standardise(values: Floats) -> Floats:
    """Return the values with zero mean and unit variance in each column. A constant column becomes zeros."""
    # Not sklearn.preprocessing.scale, whose threshold for a constant does not follow the size of the values.
    deviation = values.std(axis=0)
    varies = deviation > 1e-12 * np.abs(values).max(axis=0)
    return (values - values.mean(axis=0)) / np.where(varies, deviation, np.inf)


def stretches(mask: Mask) -> Ints:
    """Return the (start, end) of each run of True, as (n_runs, 2); the end is exclusive."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes.reshape(-1, 2)

"""Names for the arrays that the science packages pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]  # (n_samples,)
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def ratio(numerator: float, divisor: float) -> float:
    """Divide, with 0 for a zero divisor."""
    return float(numerator / divisor) if divisor else 0.0


def standardise(values: Floats) -> Floats:
    """Give each column zero mean and unit variance. A constant column becomes zeros."""
    spread = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(spread > 1e-12 * np.abs(values).max(axis=0), spread, np.inf)


def stretches(mask: Mask) -> Ints:
    """Return the (start, end) of each run of True, as (n_runs, 2); the end is exclusive."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)

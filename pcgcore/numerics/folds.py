"""Folds within a training set, for whatever has to choose among settings."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedGroupKFold

from pcgcore.numerics.arrays import Ints


def inner_folds(labels: Ints, groups: Ints, sources: NDArray[Any] | None, seed: int) -> list[tuple[Ints, Ints]]:
    """Return three grouped folds or, given `sources` and at least two of them, one for each. It may return none."""
    if sources is not None and len(np.unique(sources)) > 1:
        tests = [np.flatnonzero(sources == source) for source in np.unique(sources)]
        folds = [(np.flatnonzero(~np.isin(groups, groups[test])), test) for test in tests]
    elif (count := min(3, len(np.unique(groups)), int(np.bincount(labels).max()))) > 1:
        with warnings.catch_warnings(action="ignore"):
            folds = list(StratifiedGroupKFold(count, shuffle=True, random_state=seed).split(labels, labels, groups))
    else:
        folds = []
    return [(train, test) for train, test in folds if len(test) and len(np.unique(labels[train])) > 1]

"""Folds within a training set, for whatever has to choose among settings."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedGroupKFold

from pcgcore.numerics.arrays import Ints


def inner_folds(labels: Ints, groups: Ints, sources: NDArray[Any] | None, seed: int) -> list[tuple[Ints, Ints]]:
    """Return the (training rows, test rows) of each fold. No group is on both sides of a fold.

    Given `sources`, and at least two of them, each source is one fold. Otherwise there are up to three stratified
    folds. A fold with nothing to test or only one class to learn from is dropped, so the list may be empty.
    """
    if sources is not None and len(np.unique(sources)) > 1:
        folds = _source_folds(groups, sources)
    else:
        folds = _stratified_folds(labels, groups, seed)
    return [(train, test) for train, test in folds if len(test) and len(np.unique(labels[train])) > 1]


def _source_folds(groups: Ints, sources: NDArray[Any]) -> list[tuple[Ints, Ints]]:
    # LeaveOneGroupOut would train on a tested patient's recordings from other sources.
    folds: list[tuple[Ints, Ints]] = []
    for source in np.unique(sources):
        test = np.flatnonzero(sources == source)
        train = np.flatnonzero(~np.isin(groups, groups[test]))
        folds.append((train, test))
    return folds


def _stratified_folds(labels: Ints, groups: Ints, seed: int) -> list[tuple[Ints, Ints]]:
    largest_class = int(np.bincount(labels).max())
    n_folds = min(3, len(np.unique(groups)), largest_class)
    if n_folds < 2:
        return []
    splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed)
    with warnings.catch_warnings(action="ignore"):  # it warns of a class with fewer rows than there are folds
        return list(splitter.split(labels, labels, groups))

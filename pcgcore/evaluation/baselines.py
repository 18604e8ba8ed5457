"""What can be scored without listening at all."""

from collections.abc import Sequence

import numpy as np

from pcgcore.evaluation.metrics import Predictions
from pcgcore.evaluation.protocols import Split, Units


def baselines(units: Units, splits: Sequence[Split]) -> dict[str, Predictions]:
    """Guess the training set's commonest class, and, where there are several sources, guess from the source alone."""
    count = len(units.classes)
    names, sources = np.unique(units.sources, return_inverse=True)
    majority, by_source = [], []
    for train, test in splits:
        seen = np.zeros((len(names), count))
        np.add.at(seen, (sources[train], units.labels[train]), 1)
        majority.append(np.tile(np.eye(count)[seen.sum(axis=0).argmax()], (len(test), 1)))
        likelihood = seen / np.maximum(seen.sum(axis=0), 1) + 1e-9
        by_source.append((likelihood / likelihood.sum(axis=1, keepdims=True))[sources[test]])
    tested = np.concatenate([test for _, test in splits])
    folds = np.repeat(np.arange(len(splits)), [len(test) for _, test in splits])
    guesses = {"majority class": majority} | ({"source alone": by_source} if len(names) > 1 else {})
    return {name: Predictions(tested, folds, np.concatenate(parts)) for name, parts in guesses.items()}

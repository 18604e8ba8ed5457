"""Scores of a method's out-of-fold predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import matthews_corrcoef, roc_auc_score

from pcgcore.arrays import Floats, Ints, ratio
from pcgcore.classifiers.ensemble import CIRCOR_WEIGHTS
from pcgcore.evaluation.protocols import Units
from pcgcore.evaluation.statistics import interval

_HEALTHY = ("normal", "healthy", "absent", "negative", "control", "none", "no", "n", "0", "-1", "other")


@dataclass(frozen=True)
class Predictions:
    """One row for each time that a unit was tested."""

    units: Ints
    folds: Ints
    probabilities: Floats  # (n_rows, n_classes)

    @property
    def predicted(self) -> Ints:
        return self.probabilities.argmax(axis=1)


def class_order(labels: set[str]) -> tuple[str, ...]:
    """The healthy class comes first, so that of two classes the second is the one to detect."""

    def rank(label: str) -> tuple[int, str]:
        return (*_HEALTHY, label.casefold()).index(label.casefold()), label

    return tuple(sorted(labels, key=rank))


def score(units: Units, predictions: Predictions, *, seed: int) -> dict[str, Any]:
    """Return fractions, ready for JSON. With over two classes, sensitivity, specificity and AUC are class means."""
    truth, guess, count = units.labels[predictions.units], predictions.predicted, len(units.classes)
    matrix, sources = confusion(truth, guess, count), units.sources[predictions.units]
    present = [code for code in range(count) if 0 < matrix[code].sum() < len(truth)]
    squared = (predictions.probabilities - np.eye(count)[truth]) ** 2
    targets = [1] if count == 2 else present
    hits, tested, flagged = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    costs = np.array([CIRCOR_WEIGHTS.get(name.casefold(), np.nan) for name in units.classes])
    circor = {} if np.isnan(costs).any() else {"weighted_accuracy": float(costs @ hits / (costs @ tested))}
    scores: dict[str, Any] = {
        "n": len(np.unique(predictions.units)),
        "balanced_accuracy": float(balanced_accuracy(matrix)),
        "interval": interval(truth, truth == guess, units.groups[predictions.units], seed=seed),
        "accuracy": float(np.mean(truth == guess)),
        "sensitivity": float(np.mean([np.mean(guess[truth == code] == code) for code in targets])),
        "specificity": float(np.mean([np.mean(guess[truth != code] != code) for code in targets])),
        "auc": float(np.mean([roc_auc_score(truth == code, predictions.probabilities[:, code]) for code in targets])),
        "f1": float(np.mean([2 * hits[code] / (tested[code] + flagged[code]) for code in targets])),
        "mcc": float(matthews_corrcoef(truth, guess)),
        "by_class": {
            name: {
                "n": int(tested[code]),
                "sensitivity": ratio(hits[code], tested[code]),
                "precision": ratio(hits[code], flagged[code]),
            }
            for code, name in enumerate(units.classes)
        },
        "by_source": {
            str(source): float(balanced_accuracy(confusion(truth[sources == source], guess[sources == source], count)))
            for source in np.unique(sources)
            if source
        },
        "confusion": matrix.tolist(),
        "by_fold": [
            {"accuracy": float(np.mean(truth[rows] == guess[rows])), "mse": float(squared[rows].mean())}
            for rows in (predictions.folds == fold for fold in np.unique(predictions.folds))
        ],
    }
    within = list(scores["by_source"].values())
    return scores | circor | ({"mean_of_sources": float(np.mean(within))} if len(within) > 1 else {})


def confusion(truth: Ints, guess: Ints, classes: int) -> Ints:
    """Rows are the true classes, and columns the predicted ones."""
    return np.bincount(truth * classes + guess, minlength=classes**2).reshape(classes, classes)


def balanced_accuracy(matrix: Ints | Floats) -> Floats:
    """The mean recall of the classes that occur, for one confusion matrix or a stack of them."""
    totals = matrix.sum(axis=-1)
    return (np.diagonal(matrix, axis1=-2, axis2=-1) / np.maximum(totals, 1e-12)).sum(axis=-1) / (totals > 0).sum(
        axis=-1
    )

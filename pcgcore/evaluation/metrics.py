"""Scores of a method's out-of-fold predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score, roc_curve

from pcgcore.arrays import Floats, Ints
from pcgcore.evaluation.protocols import Units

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
    return {
        "n": len(np.unique(predictions.units)),
        "balanced_accuracy": float(balanced_accuracy(matrix)),
        "interval": interval(truth, guess, units.groups[predictions.units], classes=count, seed=seed),
        "accuracy": float(np.mean(truth == guess)),
        "sensitivity": float(np.mean([np.mean(guess[truth == code] == code) for code in targets])),
        "specificity": float(np.mean([np.mean(guess[truth != code] != code) for code in targets])),
        "auc": float(np.mean([roc_auc_score(truth == code, predictions.probabilities[:, code]) for code in targets])),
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


def confusion(truth: Ints, guess: Ints, classes: int) -> Ints:
    """Rows are the true classes, and columns the predicted ones."""
    return np.bincount(truth * classes + guess, minlength=classes**2).reshape(classes, classes)


def balanced_accuracy(matrix: Ints | Floats) -> Floats:
    """The mean recall of the classes that occur, for one confusion matrix or a stack of them."""
    totals = matrix.sum(axis=-1)
    return (np.diagonal(matrix, axis1=-2, axis2=-1) / np.maximum(totals, 1e-12)).sum(axis=-1) / (totals > 0).sum(
        axis=-1
    )


def interval(truth: Ints, guess: Ints, groups: Ints, *, classes: int, seed: int, draws: int = 2000) -> list[float]:
    """A 95% bootstrap interval of balanced accuracy. It draws whole patients, whose recordings are not independent."""
    owners = np.unique(groups, return_inverse=True)[1]
    count, rng = owners.max() + 1, np.random.default_rng(seed)
    matrices = np.bincount((owners * classes + truth) * classes + guess, minlength=count * classes**2).reshape(
        count, -1
    )
    kinds, sizes = np.unique(matrices, axis=0, return_counts=True)  # patients with equal counts are drawn as one kind
    drawn = rng.multinomial(count, sizes / count, size=draws) @ kinds.astype(float)
    return np.quantile(balanced_accuracy(drawn.reshape(draws, classes, classes)), (0.025, 0.975)).tolist()


def roc(positive: Ints, probability: Floats) -> tuple[Floats, Floats]:
    """Return the false and the true positive rates."""
    false, true, _ = roc_curve(positive, probability)
    return false, true

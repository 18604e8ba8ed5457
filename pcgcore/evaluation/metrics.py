"""Scores of a method's out-of-fold predictions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import matthews_corrcoef, roc_auc_score

from pcgcore.classifiers.ensemble import CIRCOR_WEIGHTS
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, NO_SOURCE, Estimate, Measure, as_scores, weightings
from pcgcore.evaluation.protocols import Units
from pcgcore.evaluation.statistics import FIXED_MODEL, interval
from pcgcore.numerics.arrays import Floats, Ints, Mask, ratio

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


def score(
    units: Units,
    predictions: Predictions,
    *,
    seed: int,
    training_share: float = FIXED_MODEL,
    at_chance: Sequence[Measure] = (),
    by_patient: bool = False,
) -> dict[str, Any]:
    """Return a method's scores as fractions, ready for JSON.

    With more than two classes, sensitivity, specificity, F1 and AUC are means over the classes.

    Parameters
    ----------
    units : Units
        The labels, patients and sources.
    predictions : Predictions
        The method's test predictions.
    seed : int
        Seeds the intervals.
    training_share : float
        How far the intervals allow for the training set; see `pcgcore.evaluation.statistics`.
    at_chance : sequence of str
        The measures on which a baseline is chance by construction. They are given as exactly that.
    by_patient : bool
        Whether the units are patients. CirCor's weighted accuracy is defined only for them.
    """
    truth, guess, count = units.labels[predictions.units], predictions.predicted, len(units.classes)
    right, groups = truth == guess, units.groups[predictions.units]
    sources = units.sources[predictions.units]
    scores: dict[str, Any] = {"n": len(np.unique(predictions.units)), "training_share": training_share}
    for measure, weighting in weightings(truth, sources).items():
        if measure in at_chance:
            value = low = high = weighting.chance
        else:
            value = weighting.score(right)
            low, high = interval(
                weighting.strata, right, groups, seed=seed, weights=weighting.weights, training_share=training_share
            )
        scores |= as_scores(Estimate(value, min(low, value), max(high, value), weighting.chance), measure)

    matrix = confusion(truth, guess, count)
    hits, tested, flagged = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    targets = [1] if count == 2 else [code for code in range(count) if 0 < tested[code] < len(truth)]
    scores |= {
        "accuracy": float(np.mean(right)),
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
        "by_source": _by_source(truth, right, sources, at_chance=MEAN_OF_SOURCES in at_chance),
        "confusion": matrix.tolist(),
        "by_fold": _by_fold(truth, predictions),
    }
    if by_patient and all(name.casefold() in CIRCOR_WEIGHTS for name in units.classes):
        costs = np.array([CIRCOR_WEIGHTS[name.casefold()] for name in units.classes])
        scores["weighted_accuracy"] = float(costs @ hits / (costs @ tested))
    return scores


def _by_source(truth: Ints, right: Mask, sources: NDArray[Any], *, at_chance: bool) -> dict[str, float]:
    """The balanced accuracy within each source that has one, which takes two classes."""
    names = np.unique(sources).tolist()
    if names == [""]:
        return {}
    found = {}
    for name in names:
        rows = sources == name
        n_classes = len(np.unique(truth[rows]))
        if n_classes > 1:
            recalls = [right[rows & (truth == code)].mean() for code in np.unique(truth[rows])]
            found[name or NO_SOURCE] = 1 / n_classes if at_chance else float(np.mean(recalls))
    return found


def _by_fold(truth: Ints, predictions: Predictions) -> list[dict[str, float]]:
    squared_errors = (predictions.probabilities - np.eye(predictions.probabilities.shape[1])[truth]) ** 2
    right = truth == predictions.predicted
    found = []
    for fold in np.unique(predictions.folds):
        rows = predictions.folds == fold
        found.append({"accuracy": float(right[rows].mean()), "mse": float(squared_errors[rows].mean())})
    return found


def confusion(truth: Ints, guess: Ints, classes: int) -> Ints:
    """Rows are the true classes, and columns the predicted ones."""
    return np.bincount(truth * classes + guess, minlength=classes**2).reshape(classes, classes)


def balanced_accuracy(matrix: Ints | Floats) -> Floats:
    """The mean recall of the classes that occur, for one confusion matrix or a stack of them."""
    totals = matrix.sum(axis=-1)
    return (np.diagonal(matrix, axis1=-2, axis2=-1) / np.maximum(totals, 1e-12)).sum(axis=-1) / (totals > 0).sum(
        axis=-1
    )

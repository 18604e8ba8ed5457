"""A trained method, with calibrated probabilities and a sense of what is unfamiliar."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression

from pcgcore.evaluation.cross_validation import Table, fit_context, pool, training_rows
from pcgcore.evaluation.protocols import Split, Units
from pcgcore.methods import pipeline
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.scatter import whitener

_FAMILIAR = 0.99  # of recordings from unseen patients are no further from the training data than the limit


@dataclass(frozen=True)
class Fitted:
    chain: list[BaseEstimator]
    classifier: BaseEstimator
    classes: int

    def probabilities(self, table: Table) -> Floats:
        """Return each row's probabilities, computed as a run's test fold computes them."""
        reduced = pipeline.transform(self.chain, table.rows)
        return pipeline.probabilities(
            self.classifier, reduced, classes=self.classes, sequences=table.recordings, units=table.units
        )

    def rows(self, features: Floats, *, together: bool = True) -> Floats:
        """Score each row as a unit. `together`, they are one recording's in order; otherwise each stands alone."""
        numbers = np.arange(len(features))
        return self.probabilities(Table(features, numbers, np.zeros_like(numbers) if together else numbers))


def fit(method: Method, table: Table, units: Units, seed: int, *, unseen_sources: bool = False) -> Fitted:
    """Train on every unit that has rows in `table`, as a fold of a run with the same `unseen_sources` would."""
    rows = training_rows(table, np.arange(len(units.labels)))
    labels = units.labels[table.units[rows]]
    context = fit_context(method, table, units, rows, unseen_sources=unseen_sources)
    chain = pipeline.transformers(method, seed)
    reduced = pipeline.fit_transformers(chain, table.rows[rows], labels, **context)
    return Fitted(
        chain,
        pipeline.call(pipeline.estimator(method.classifier, seed).fit, reduced, labels, **context),
        len(units.classes),
    )


def fit_calibration(held_out: Floats, labels: Ints) -> Floats:
    """Fit a regression from out-of-fold log probabilities to the labels.

    Return (classes + 1, classes): slopes, then offsets.
    """
    count = held_out.shape[1]
    model = LogisticRegression(C=3.0, max_iter=500).fit(_logs(held_out), labels)
    weights = np.vstack([np.zeros((count, count)), np.full(count, -30.0)])
    found = np.vstack([model.coef_.T, model.intercept_])
    weights[:, model.classes_] = np.hstack([-found / 2, found / 2]) if found.shape[1] == 1 else found
    if np.trace(weights[:-1]) <= 0:  # a method that did worse than chance knows nothing; do not turn it round
        return np.vstack([np.zeros((count, count)), np.log(np.bincount(labels, minlength=count) + 1e-9)])
    return weights


def calibrated(probabilities: Floats, weights: Floats) -> Floats:
    return softmax(_logs(probabilities) @ weights[:-1] + weights[-1], axis=1)


def fit_familiarity(fitted: Fitted, table: Table, trained_on: Ints, splits: list[Split]) -> dict[str, Any]:
    """Describe the training data as one cloud of scaled features, and find how far out unseen patients lie."""
    points = pool(pipeline.scaled(fitted.chain, table.rows), table.units)

    def cloud(own: Floats) -> dict[str, Any]:
        return {"centre": own.mean(axis=0), "sphere": whitener(own - own.mean(axis=0), shrinkage=0.1)}

    unseen = np.concatenate([distance(points[test], cloud(points[train])) for train, test in splits])
    return cloud(points[trained_on]) | {"limit": np.quantile(unseen, _FAMILIAR)}


def distance(points: Floats, cloud: dict[str, Any]) -> Floats:
    return np.linalg.norm((points - cloud["centre"]) @ cloud["sphere"], axis=1)


def feature_effects(fitted: Fitted, features: Floats, usual: Floats, target: int) -> Floats:
    """How far the log odds of class `target` would fall if each feature in turn had its usual value."""
    sample = features[np.unique(np.linspace(0, len(features) - 1, 12).astype(int))]
    count = features.shape[1]
    changed = np.where(np.eye(count + 1, count, dtype=bool)[:, None], usual, sample).reshape(-1, count)
    chance = fitted.rows(changed, together=False)[:, target].reshape(count + 1, -1).mean(axis=1).clip(1e-4, 1 - 1e-4)
    odds = np.log(chance / (1 - chance))
    return odds[-1] - odds[:-1]


def _logs(probabilities: Floats) -> Floats:
    logs = np.log(probabilities + 0.005)
    return logs - logs.mean(axis=1, keepdims=True)

"""What our classifiers share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.networks import Adam, Parameters


class Classifier(ClassifierMixin, BaseEstimator):
    """Checks inputs, and predicts the likeliest class. A subclass has `fit` and `predict_proba`."""

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Ints]:
        """Return the rows, and each row's position in `classes_`."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("Training needs two classes or more, but the rows hold one class.")
        return rows, codes

    def _rows(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)


def balanced_weights(codes: Ints) -> Floats:
    """Return row weights that sum to 1 and give each class the same total."""
    counts = np.bincount(codes)
    return 1 / (np.count_nonzero(counts) * counts[codes])


def squared_error(outputs: Floats, targets: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the weighted mean squared error, and its slope at the outputs."""
    error = outputs - targets
    slope = error * (2 * weights[:, None] / targets.shape[1])
    return float(np.vdot(error, slope)) / 2, slope


def shares(outputs: Floats) -> Floats:
    """Turn outputs trained towards 0 and 1 into probabilities, keeping their order."""
    positive = np.logaddexp(0, np.maximum(20 * outputs, -500))
    return positive / positive.sum(axis=1, keepdims=True)


def descend(
    parameters: Parameters,
    loss: Callable[[Parameters], tuple[float, Parameters]],
    *,
    epochs: int,
    goal: float,
    learning_rate: float,
) -> list[float]:
    """Train in place until the loss reaches `goal`, and return the loss at each epoch.

    Every step sees all rows, so their order does not matter.
    """
    optimiser, curve = Adam(parameters, learning_rate), []
    for _ in range(epochs):
        value, gradients = loss(parameters)
        curve.append(value)
        if value <= goal:
            break
        optimiser.step(gradients)
    return curve

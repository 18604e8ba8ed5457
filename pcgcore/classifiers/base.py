"""What our classifiers share."""

from collections.abc import Callable, Sequence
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
        """Return the likeliest of `classes_` for each row, (n_rows,)."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Ints]:
        """Check the inputs of `fit`, and return the rows and their codes: each row's position in `classes_`."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("Training needs two classes or more, but the rows hold one class.")
        return rows, codes

    def _rows(self, X: ArrayLike) -> Floats:
        """Check the input of a prediction, and return it as floats, (n_rows, n_features)."""
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)


def names_of_classes(classes: NDArray[Any], class_names: Sequence[str] | None) -> list[str]:
    """Return the name of each of an estimator's `classes_`, which are positions in `class_names` if that is given."""
    if class_names is None:
        return [str(label) for label in classes]
    return [str(class_names[label]) for label in classes]


def balanced_weights(codes: Ints) -> Floats:
    """Return row weights, (n_rows,), that sum to 1 and give each class the same total."""
    # scikit-learn's compute_sample_weight sums to n_rows, and dividing that out would change the last digits.
    class_sizes = np.bincount(codes)
    n_classes = np.count_nonzero(class_sizes)
    return 1 / (n_classes * class_sizes[codes])


def squared_error(outputs: Floats, targets: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the mean squared error with a weight for each row, and its gradient in the outputs."""
    error = outputs - targets
    gradient = error * (2 * weights[:, None] / targets.shape[1])
    return float(np.vdot(error, gradient)) / 2, gradient


def as_probabilities(outputs: Floats) -> Floats:
    """Return probabilities in the same order as outputs that were trained towards 0 and 1, (n_rows, n_classes)."""
    # A sharp softplus makes them positive. The floor keeps a row from becoming all zeros.
    positive = np.logaddexp(0, np.maximum(20 * outputs, -500))
    return positive / positive.sum(axis=1, keepdims=True)


def flat_loss(
    gradient_of: Callable[..., tuple[float, Any]], *data: Any
) -> Callable[[Parameters], tuple[float, Parameters]]:
    """Return a loss for `descend`, from a compiled one whose parameters are one flat vector."""

    def loss(parameters: Parameters) -> tuple[float, Parameters]:
        value, gradient = gradient_of(parameters[0], *data)
        return value, [gradient]

    return loss


def descend(
    parameters: list[NDArray[Any]],
    loss: Callable[[Parameters], tuple[float, Parameters]],
    *,
    epochs: int,
    goal: float,
    learning_rate: float,
) -> list[float]:
    """Train in place until the loss reaches `goal`, and return the loss at each epoch.

    `loss` returns its value and its gradients. Every step sees all rows, so their order does not matter.
    """
    optimiser = Adam(parameters, learning_rate)
    loss_curve = []
    for _ in range(epochs):
        value, gradients = loss(parameters)
        loss_curve.append(value)
        if value <= goal:
            break
        optimiser.step(gradients)
    return loss_curve

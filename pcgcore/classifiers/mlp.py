"""A multilayer perceptron with tanh units throughout."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, balanced_weights, descend, shares, squared_error
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.networks import Parameters, backward, dense_layers, forward


class MLP(Classifier):
    """Trained by back-propagation for `epochs`, or until the class-balanced MSE reaches `goal`."""

    def __init__(
        self,
        hidden: tuple[int, ...] = (12,),
        epochs: int = 500,
        goal: float = 0.001,
        learning_rate: float = 0.01,
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.epochs = epochs
        self.goal = goal
        self.learning_rate = learning_rate
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        count = len(self.classes_)
        self.parameters_ = dense_layers([rows.shape[1], *self.hidden, count], check_random_state(self.random_state))
        loss = partial(mlp_loss, rows=rows, targets=2 * np.eye(count)[codes] - 1, weights=balanced_weights(codes))
        self.loss_curve_ = descend(
            self.parameters_, loss, epochs=self.epochs, goal=self.goal, learning_rate=self.learning_rate
        )
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._rows(X)
        return shares((np.tanh(forward(self.parameters_, rows)[-1]) + 1) / 2)


def mlp_loss(parameters: Parameters, *, rows: Floats, targets: Floats, weights: Floats) -> tuple[float, Parameters]:
    layers = forward(parameters, rows)
    outputs = np.tanh(layers[-1])
    value, slope = squared_error(outputs, targets, weights)
    return value, backward(parameters, layers, slope * (1 - outputs**2))[0]

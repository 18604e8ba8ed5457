"""A multilayer perceptron with tanh units throughout."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, as_probabilities, balanced_weights, descend, squared_error
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.networks import Parameters, backward, dense_layers, forward


class MLP(Classifier):
    """Trained by back-propagation for `epochs`, or until the class-balanced MSE reaches `goal`.

    scikit-learn's MLPClassifier has softmax outputs and minimises cross-entropy, so it is another model. After `fit`,
    `loss_curve_` holds the loss at each epoch.
    """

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
        """Train the network, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        rng = check_random_state(self.random_state)
        self.parameters_ = dense_layers([rows.shape[1], *self.hidden, n_classes], rng)
        targets = 2 * np.eye(n_classes)[codes] - 1  # 1 for the row's class and -1 for the others, as tanh ranges
        loss = partial(mlp_loss, rows=rows, targets=targets, weights=balanced_weights(codes))
        self.loss_curve_ = descend(
            self.parameters_, loss, epochs=self.epochs, goal=self.goal, learning_rate=self.learning_rate
        )
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        outputs = np.tanh(forward(self.parameters_, rows)[-1])
        return as_probabilities((outputs + 1) / 2)


def mlp_loss(parameters: Parameters, *, rows: Floats, targets: Floats, weights: Floats) -> tuple[float, Parameters]:
    """Return the weighted squared error of the tanh outputs, and its gradients in the parameters."""
    activations = forward(parameters, rows)
    outputs = np.tanh(activations[-1])
    loss, output_gradient = squared_error(outputs, targets, weights)
    gradients, _ = backward(parameters, activations, output_gradient * (1 - outputs**2))
    return loss, gradients

"""A multilayer perceptron with tanh units throughout."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, as_probabilities, balanced_weights, descend, flat_loss, squared_error
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.compiling import FAST, REFERENCE
from pcgcore.numerics.fast_networks import flattened, in_blocks, mlp_gradient, unflattened
from pcgcore.numerics.networks import Parameters, backward, dense_layers, forward


class MLP(Classifier):
    """Trained by back-propagation for `epochs`, or until the class-balanced MSE reaches `goal`.

    scikit-learn's MLPClassifier has softmax outputs and minimises cross-entropy, so it is another model. After `fit`,
    `loss_curve_` holds the loss at each epoch.
    """

    engine = REFERENCE  # of a model that was saved before there was a choice

    def __init__(
        self,
        hidden: tuple[int, ...] = (12,),
        epochs: int = 500,
        goal: float = 0.001,
        learning_rate: float = 0.01,
        random_state: int | None = None,
        engine: str = FAST,
    ) -> None:
        self.hidden = hidden
        self.epochs = epochs
        self.goal = goal
        self.learning_rate = learning_rate
        self.random_state = random_state
        self.engine = engine

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the network, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        rng = check_random_state(self.random_state)
        sizes = [rows.shape[1], *self.hidden, n_classes]
        self.parameters_ = dense_layers(sizes, rng)
        targets = 2 * np.eye(n_classes)[codes] - 1  # 1 for the row's class and -1 for the others, as tanh ranges
        weights = balanced_weights(codes)
        train = partial(descend, epochs=self.epochs, goal=self.goal, learning_rate=self.learning_rate)
        if self.engine == FAST:
            flat = flattened(self.parameters_)
            data = (np.array(sizes), in_blocks(rows), in_blocks(targets), in_blocks(weights[:, None]))
            self.loss_curve_ = train([flat], flat_loss(mlp_gradient, *data))
            self.parameters_ = unflattened(flat, np.array(sizes))
        else:
            self.loss_curve_ = train(self.parameters_, partial(mlp_loss, rows=rows, targets=targets, weights=weights))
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

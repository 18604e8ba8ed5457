"""A multilayer perceptron trained by the Levenberg-Marquardt method."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, as_probabilities, balanced_weights
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.networks import Parameters, dense_layers, forward
from pcgcore.numerics.sampling import balanced_subset

_FIRST_DAMPING = 0.01
_LEAST_DAMPING = 1e-8
_MOST_DAMPING = 1e8  # training stops here


class LevenbergMLP(Classifier):
    """Tanh hidden layers and linear outputs.

    Each epoch solves a linear system in all the weights, which is costly, so it trains on at most `most_rows` rows.
    After `fit`, `loss_curve_` holds the loss at the start and after each epoch.
    """

    def __init__(
        self,
        hidden: tuple[int, ...] = (10, 55),
        epochs: int = 30,
        goal: float = 0.001,
        most_rows: int = 1500,
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.epochs = epochs
        self.goal = goal
        self.most_rows = most_rows
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the network until the class-balanced MSE reaches `goal` or no step lowers it, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        rng = check_random_state(self.random_state)
        used = balanced_subset(codes, self.most_rows, rng)
        rows = rows[used]
        targets = np.eye(n_classes)[codes[used]]
        # With these, the sum of the squared residuals is the class-balanced MSE.
        row_scales = np.sqrt(balanced_weights(codes[used]) / n_classes)[:, None]

        def residuals_of(parameters: Parameters) -> Floats:
            outputs = forward(parameters, rows)[-1]
            return (row_scales * (outputs - targets)).ravel()

        parameters = dense_layers([rows.shape[1], *self.hidden, n_classes], rng)
        residuals = residuals_of(parameters)
        loss = float(residuals @ residuals)
        self.loss_curve_ = [loss]
        damping = _FIRST_DAMPING
        while len(self.loss_curve_) <= self.epochs and loss > self.goal and damping < _MOST_DAMPING:
            scaled_jacobian = row_scales[:, :, None] * jacobian(parameters, rows)
            equations = _NormalEquations(scaled_jacobian.reshape(len(residuals), -1), residuals)
            # More damping gives a shorter step, nearer to the gradient's. It is raised until the loss falls.
            while damping < _MOST_DAMPING:
                trial = _moved(parameters, equations.step(damping))
                trial_residuals = residuals_of(trial)
                trial_loss = float(trial_residuals @ trial_residuals)
                if trial_loss < loss:
                    parameters = trial
                    residuals = trial_residuals
                    loss = trial_loss
                    damping = max(damping / 10, _LEAST_DAMPING)
                    break
                damping *= 10
            self.loss_curve_.append(loss)
        self.parameters_ = parameters
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        return as_probabilities(forward(self.parameters_, rows)[-1])


class _NormalEquations:
    """(JᵀJ + damping·I) step = Jᵀr, for one Jacobian J and its residuals r, at any damping."""

    def __init__(self, jacobian: Floats, residuals: Floats) -> None:
        self._jacobian = jacobian
        self._residuals = residuals
        n_residuals, n_parameters = jacobian.shape
        # With fewer residuals than parameters, the same step comes from a smaller system: Jᵀ(JJᵀ + damping·I)⁻¹r.
        self._is_wide = n_residuals < n_parameters
        self._gram = jacobian @ jacobian.T if self._is_wide else jacobian.T @ jacobian

    def step(self, damping: float) -> Floats:
        factor = cho_factor(self._gram + damping * np.eye(len(self._gram)))
        if self._is_wide:
            return self._jacobian.T @ cho_solve(factor, self._residuals)
        return cho_solve(factor, self._jacobian.T @ self._residuals)


def jacobian(parameters: Parameters, rows: Floats) -> Floats:
    """Return the derivative of each output in each parameter, (n_rows, n_outputs, n_parameters)."""
    activations = forward(parameters, rows)
    n_rows, n_outputs = activations[-1].shape
    # The derivative of each output in the sums of the current layer: (row, output, unit).
    delta = np.tile(np.eye(n_outputs), (n_rows, 1, 1))
    blocks: list[Floats] = []
    for layer in reversed(range(len(activations) - 1)):
        layer_inputs = activations[layer]
        in_weights = layer_inputs[:, None, :, None] * delta[:, :, None, :]  # row, output, input, unit
        in_biases = delta
        blocks = [in_weights.reshape(n_rows, n_outputs, -1), in_biases, *blocks]
        tanh_derivative = 1 - layer_inputs[:, None] ** 2
        delta = (delta @ parameters[2 * layer].T) * tanh_derivative
    return np.concatenate(blocks, axis=2)


def _moved(parameters: Parameters, step: Floats) -> Parameters:
    """Return the parameters less `step`, which holds a value for each of them, end to end."""
    boundaries = np.cumsum([part.size for part in parameters[:-1]])
    pieces = np.split(step, boundaries)
    return [part - piece.reshape(part.shape) for part, piece in zip(parameters, pieces, strict=True)]

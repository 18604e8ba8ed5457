"""A multilayer perceptron trained by the Levenberg-Marquardt method."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, balanced_weights, shares
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.networks import Parameters, dense_layers, forward
from pcgcore.numerics.sampling import balanced_subset


class LevenbergMLP(Classifier):
    """Tanh hidden layers and linear outputs. Each epoch solves a system in all the weights, so it takes `most_rows`."""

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
        rows, codes = self._training_data(X, y)
        rng, count = check_random_state(self.random_state), len(self.classes_)
        used = balanced_subset(codes, self.most_rows, rng)
        rows = rows[used]
        targets = np.eye(count)[codes[used]]
        scale = np.sqrt(balanced_weights(codes[used]) / count)[:, None]

        def errors(parameters: Parameters) -> Floats:
            return (scale * (forward(parameters, rows)[-1] - targets)).ravel()

        parameters, damping = dense_layers([rows.shape[1], *self.hidden, count], rng), 0.01
        error = errors(parameters)
        self.loss_curve_ = [float(error @ error)]
        while len(self.loss_curve_) <= self.epochs and error @ error > self.goal and damping < 1e8:
            slopes = (scale[:, :, None] * jacobian(parameters, rows)).reshape(len(error), -1)
            wide = len(slopes) < slopes.shape[1]  # then the same step comes from a smaller system
            square = slopes @ slopes.T if wide else slopes.T @ slopes
            while damping < 1e8:
                factor = cho_factor(square + damping * np.eye(len(square)))
                trial = _moved(
                    parameters, slopes.T @ cho_solve(factor, error) if wide else cho_solve(factor, slopes.T @ error)
                )
                if (new := errors(trial)) @ new < error @ error:
                    parameters, error, damping = trial, new, max(damping / 10, 1e-8)
                    break
                damping *= 10
            self.loss_curve_.append(float(error @ error))
        self.parameters_ = parameters
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._rows(X)
        return shares(forward(self.parameters_, rows)[-1])


def jacobian(parameters: Parameters, rows: Floats) -> Floats:
    """Return the slope of each output in each parameter, (n_rows, n_outputs, n_parameters)."""
    layers = forward(parameters, rows)
    slope = np.tile(np.eye(layers[-1].shape[1]), (len(rows), 1, 1))
    parts: list[Floats] = []
    for index in reversed(range(len(layers) - 1)):
        parts = [(layers[index][:, None, :, None] * slope[:, :, None, :]).reshape(*slope.shape[:2], -1), slope, *parts]
        slope = slope @ parameters[2 * index].T * (1 - layers[index][:, None] ** 2)
    return np.concatenate(parts, axis=2)


def _moved(parameters: Parameters, step: Floats) -> Parameters:
    pieces = np.split(step, np.cumsum([part.size for part in parameters[:-1]]))
    return [part - piece.reshape(part.shape) for part, piece in zip(parameters, pieces, strict=True)]

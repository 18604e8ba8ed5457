"""An Elman network, whose context units remember the earlier cycles of the same recording."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, balanced_weights, descend, shares, squared_error
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.networks import Parameters, dense_layers


class Elman(Classifier):
    """Tanh units with context and linear outputs, trained through time.

    Rows with the same value in `sequences` are one recording, in their given order. The context starts empty for
    each recording. A lone row, and every row when `sequences` is None, is presented for `lone_steps` steps.
    """

    def __init__(
        self,
        hidden: int = 12,
        epochs: int = 500,
        goal: float = 0.001,
        learning_rate: float = 0.01,
        lone_steps: int = 3,
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.epochs = epochs
        self.goal = goal
        self.learning_rate = learning_rate
        self.lone_steps = lone_steps
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, sequences: ArrayLike | None = None) -> Self:
        rows, codes = self._training_data(X, y)
        rng, count = check_random_state(self.random_state), len(self.classes_)
        context = rng.uniform(-0.5, 0.5, (self.hidden, self.hidden)) / np.sqrt(self.hidden)
        self.parameters_ = [*dense_layers([rows.shape[1], self.hidden, count], rng), context]
        plan = schedule(len(rows), sequences, self.lone_steps)
        loss = partial(
            elman_loss, inputs=rows[plan.rows], plan=plan, targets=np.eye(count)[codes], weights=balanced_weights(codes)
        )
        self.loss_curve_ = descend(
            self.parameters_, loss, epochs=self.epochs, goal=self.goal, learning_rate=self.learning_rate
        )
        return self

    def predict_proba(self, X: ArrayLike, sequences: ArrayLike | None = None) -> Floats:
        rows = self._rows(X)
        plan = schedule(len(rows), sequences, self.lone_steps)
        hidden = _unroll(self.parameters_, rows[plan.rows], plan)
        return shares(hidden[plan.answers] @ self.parameters_[2] + self.parameters_[3])

    def predict(self, X: ArrayLike, sequences: ArrayLike | None = None) -> NDArray[Any]:
        likeliest = self.predict_proba(X, sequences).argmax(axis=1)
        return self.classes_[likeliest]


@dataclass(frozen=True)
class Schedule:
    """All sequences side by side, longest first, so that one matrix product advances them by a step."""

    rows: Ints  # the row shown in each slot
    steps: list[slice]  # the slots of each time step
    answers: Ints  # the slot whose output is each row's answer


def schedule(count: int, sequences: ArrayLike | None, lone_steps: int) -> Schedule:
    names = np.arange(count) if sequences is None else np.asarray(sequences)
    if names.shape != (count,):
        raise ValueError(f"sequences must name each of the {count} rows, but has shape {names.shape}.")
    _, owner, sizes = np.unique(names, return_inverse=True, return_counts=True)
    rows = np.argsort(owner, kind="stable")
    rows = np.repeat(rows, np.where(sizes[owner[rows]] == 1, lone_steps, 1))
    lengths = np.bincount(owner[rows])
    time = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[owner[rows]]
    rows = rows[np.lexsort((owner[rows], -lengths[owner[rows]], time))]
    answers = np.zeros(count, dtype=int)
    np.maximum.at(answers, rows, np.arange(len(rows)))
    bounds = np.cumsum([0, *np.bincount(time)])
    return Schedule(rows, [slice(start, end) for start, end in pairwise(bounds)], answers)


def elman_loss(
    parameters: Parameters, *, inputs: Floats, plan: Schedule, targets: Floats, weights: Floats
) -> tuple[float, Parameters]:
    _, _, out, out_bias, context = parameters
    hidden = _unroll(parameters, inputs, plan)
    answering = hidden[plan.answers]
    value, slope = squared_error(answering @ out + out_bias, targets, weights)
    inner, context_gradient = np.zeros_like(hidden), np.zeros_like(context)
    inner[plan.answers] = slope @ out.T
    for index in reversed(range(len(plan.steps))):
        step = plan.steps[index]
        inner[step] *= 1 - hidden[step] ** 2
        if index:
            before = _continuing(plan.steps[index - 1], step)
            context_gradient += hidden[before].T @ inner[step]
            inner[before] += inner[step] @ context.T
    return value, [inputs.T @ inner, inner.sum(axis=0), answering.T @ slope, slope.sum(axis=0), context_gradient]


def _unroll(parameters: Parameters, inputs: Floats, plan: Schedule) -> Floats:
    hidden = inputs @ parameters[0] + parameters[1]
    for index, step in enumerate(plan.steps):
        if index:
            hidden[step] += hidden[_continuing(plan.steps[index - 1], step)] @ parameters[4]
        np.tanh(hidden[step], out=hidden[step])
    return hidden


def _continuing(earlier: slice, step: slice) -> slice:
    return slice(earlier.start, earlier.start + step.stop - step.start)

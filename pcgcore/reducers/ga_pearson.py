"""Features that correlate with the class and not with each other, chosen by a genetic algorithm."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.numerics.arrays import Floats, Ints, Mask, standardise
from pcgcore.reducers.base import Selector
from pcgcore.reducers.genetic import Search, evolve


class GAPearson(Selector):
    """Maximises the merit k·r_cf / sqrt(k + k(k−1)·r_ff), for all classes or for `target` against the rest.

    After `fit`, `convergence_` holds the best merit after each generation and `merit_by_size_` the best for each k.
    """

    def __init__(
        self,
        population: int = 300,
        generations: int = 100,
        crossover: float = 0.4,
        mutation: float = 0.014,
        target: str = "",
        random_state: int | None = None,
    ) -> None:
        self.population = population
        self.generations = generations
        self.crossover = crossover
        self.mutation = mutation
        self.target = target
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, class_names: Sequence[str] | None = None) -> Self:
        """With `class_names`, the values of `y` are positions in it."""
        rows, codes = self._training_data(X, y)
        if self.target:
            names = np.array([str(label if class_names is None else class_names[label]) for label in self.classes_])
            codes = (names[codes] == self.target).astype(int)
        relevance, redundancy = correlations(rows, codes)
        fitness = partial(merit, relevance=relevance, redundancy=redundancy)
        search = Search(fitness, rows.shape[1], check_random_state(self.random_state))
        evolve(
            search,
            population=self.population,
            generations=self.generations,
            crossover=self.crossover,
            mutation=self.mutation,
        )
        self.support_, self.merit_ = search.best, search.best_fitness
        self.convergence_, self.merit_by_size_ = search.history, search.by_size
        return self


def correlations(rows: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Return each feature's absolute correlation with the class, and with every feature.

    With the class, it is the mean over one-against-rest indicators, weighted by the classes' sizes.
    """
    features, indicators = standardise(rows), np.eye(codes.max() + 1)[codes]
    redundancy = np.abs(features.T @ features) / len(rows)
    redundancy[~features.any(axis=0)] = redundancy[:, ~features.any(axis=0)] = 1.0  # a constant adds nothing new
    return np.abs(features.T @ standardise(indicators)) / len(rows) @ indicators.mean(axis=0), redundancy


def merit(subsets: Mask, *, relevance: Floats, redundancy: Floats) -> Floats:
    chosen = subsets.astype(float)
    return chosen @ relevance / np.sqrt(((chosen @ redundancy) * chosen).sum(axis=1))

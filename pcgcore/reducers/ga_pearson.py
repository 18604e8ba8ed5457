"""Features that correlate with the class and not with each other, chosen by a genetic algorithm."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import names_of_classes
from pcgcore.numerics.arrays import Floats, Ints, Mask, standardise
from pcgcore.reducers.base import Selector
from pcgcore.reducers.genetic import Search, evolve


class GAPearson(Selector):
    """Maximises the merit k·r_cf / sqrt(k + k(k−1)·r_ff), for all classes or for `target` against the rest.

    Here k is the number of features kept, r_cf their mean correlation with the class, and r_ff that with each other.

    Attributes
    ----------
    merit_ : float
        The merit of the features that are kept.
    convergence_ : list of float
        The best merit after each generation.
    merit_by_size_ : ndarray of shape (n_features + 1,)
        The best merit for each k, or -inf for a k that was not tried.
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
        """Choose the features, and return self. With `class_names`, the values of `y` are positions in it."""
        rows, codes = self._training_data(X, y)
        if self.target:
            is_target = np.array(names_of_classes(self.classes_, class_names)) == self.target
            codes = is_target[codes].astype(int)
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
        self.support_ = search.best_subset
        self.merit_ = search.best_fitness
        self.convergence_ = search.best_by_generation
        self.merit_by_size_ = search.best_by_size
        return self


def correlations(rows: Floats, codes: Ints) -> tuple[Floats, Floats]:
    """Return each feature's absolute correlation with the class, (n_features,), and with every feature, as a matrix.

    With the class, it is the mean over one-against-rest indicators, weighted by the classes' sizes.
    """
    features = standardise(rows)
    indicators = np.eye(codes.max() + 1)[codes]
    with_each_class = np.abs(features.T @ standardise(indicators)) / len(rows)
    relevance = with_each_class @ indicators.mean(axis=0)

    redundancy = np.abs(features.T @ features) / len(rows)
    is_constant = ~features.any(axis=0)  # it adds nothing new; np.corrcoef would give NaN for it
    redundancy[is_constant, :] = 1.0
    redundancy[:, is_constant] = 1.0
    return relevance, redundancy


def merit(subsets: Mask, *, relevance: Floats, redundancy: Floats) -> Floats:
    """Return the merit of each subset, (n_subsets,), for subsets of shape (n_subsets, n_features)."""
    chosen = subsets.astype(float)
    total_relevance = chosen @ relevance  # k·r_cf
    total_redundancy = ((chosen @ redundancy) * chosen).sum(axis=1)  # k + k(k−1)·r_ff
    return total_relevance / np.sqrt(total_redundancy)

"""Selectors that score each subset of features with a classifier, on the training rows alone."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import balanced_weights
from pcgcore.numerics.arrays import Floats, Ints, Mask
from pcgcore.numerics.sampling import balanced_subset
from pcgcore.reducers.base import Selector
from pcgcore.reducers.genetic import Search, evolve

_NEIGHBOURS = 5
_SIZE_COST = 0.02  # in error, for keeping every feature; it settles near ties for the smaller subset


class NeighbourError:
    """The balanced error of five nearest neighbours, where no row may be voted on by its own group."""

    def __init__(self, rows: Floats, codes: Ints, groups: Ints) -> None:
        self._rows, self._codes, self._weights = rows.astype(np.float32), codes, balanced_weights(codes)
        self._votes = (np.eye(codes.max() + 1)[codes] * self._weights[:, None]).astype(np.float32)
        self._barred = np.where(groups[:, None] == groups, np.float32(1e9), np.float32(0))
        self._known: dict[bytes, float] = {}

    def __call__(self, subset: Mask) -> float:
        if (key := subset.tobytes()) not in self._known:
            chosen = self._rows[:, subset]
            distances = self._barred + (chosen * chosen).sum(axis=1) - 2 * chosen @ chosen.T
            votes, everyone = np.zeros_like(self._votes), np.arange(len(chosen))
            for _ in range(min(_NEIGHBOURS, len(chosen) // 2)):
                nearest = distances.argmin(axis=1)
                votes += self._votes[nearest]
                distances[everyone, nearest] = np.inf
            self._known[key] = float(self._weights @ (votes.argmax(axis=1) != self._codes))
        return self._known[key]


class Wrapper(Selector):
    """Searches on up to `most_rows` rows. After `fit`, `error_by_size_` holds the least error for each size."""

    def __init__(
        self, population: int = 30, generations: int = 30, most_rows: int = 700, random_state: int | None = None
    ) -> None:
        self.population = population
        self.generations = generations
        self.most_rows = most_rows
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        rows, codes = self._training_data(X, y)
        rng, count = check_random_state(self.random_state), rows.shape[1]
        used = balanced_subset(codes, self.most_rows, rng)
        error = NeighbourError(rows[used], codes[used], used if groups is None else np.asarray(groups)[used])

        def fitness(subsets: Mask) -> Floats:
            return -np.array([error(subset) for subset in subsets]) - _SIZE_COST * subsets.mean(axis=1)

        self._search(search := Search(fitness, count, rng))
        self.support_, self.convergence_ = search.best, [-value for value in search.history]
        self.error_by_size_ = -search.by_size - _SIZE_COST * np.arange(count + 1) / count
        return self

    def _search(self, search: Search) -> None:
        raise NotImplementedError


class GAWrapper(Wrapper):
    """A genetic algorithm."""

    def _search(self, search: Search) -> None:
        evolve(
            search,
            population=self.population,
            generations=self.generations,
            crossover=0.8,
            mutation=1.5 / search.features,
        )


class Evolution(Wrapper):
    """Binary differential evolution: a bit is flipped, by chance, where two other strings differ."""

    def _search(self, search: Search) -> None:
        rng, strings = search.rng, search.start(self.population)
        fitness = search.score(strings)
        for _ in range(self.generations):
            base, one, other = rng.randint(len(strings), size=(3, len(strings)))
            base = np.where(rng.rand(len(strings)) < 0.5, fitness.argmax(), base)
            chance = np.where(strings[one] ^ strings[other], 0.4, 0.5 / search.features)
            trials = np.where(
                rng.rand(*strings.shape) < 0.8, strings[base] ^ (rng.rand(*strings.shape) < chance), strings
            )
            scores = search.score(trials)
            better = scores >= fitness
            strings[better], fitness[better] = trials[better], scores[better]
            search.end_generation()


class NSMOSOS(Wrapper):
    """Symbiotic organisms search for low error and few features, with survivors chosen by non-dominated sorting.

    An organism has a value from 0 to 1 for each feature, and keeps those over a half.
    """

    def _search(self, search: Search) -> None:
        rng = search.rng
        organisms = (search.start(self.population) + rng.rand(self.population, search.features)) / 2
        costs = _objectives(search, organisms)
        for _ in range(self.generations):
            best = organisms[rng.choice(np.flatnonzero(pareto_ranks(costs) == 0), len(organisms))]
            partners = organisms[rng.permutation(len(organisms))]
            benefit = rng.randint(1, 3, (len(organisms), 1))
            mutualism = organisms + rng.rand(*organisms.shape) * (best - benefit * (organisms + partners) / 2)
            commensalism = organisms + rng.uniform(-1, 1, organisms.shape) * (best - partners)
            parasitism = np.where(
                rng.rand(*organisms.shape) < 3 / search.features, rng.rand(*organisms.shape), organisms
            )
            young = np.clip(np.concatenate([mutualism, commensalism, parasitism]), 0, 1)
            organisms, costs = np.concatenate([organisms, young]), np.concatenate([costs, _objectives(search, young)])
            survivors = _fittest(costs, self.population)
            organisms, costs = organisms[survivors], costs[survivors]
            search.end_generation()


def pareto_ranks(costs: Floats) -> Ints:
    """Rank 0 is dominated by nothing, rank 1 only by rank 0, and so on."""
    dominates = np.asarray((costs[:, None] <= costs).all(axis=2) & (costs[:, None] < costs).any(axis=2))
    ranks = np.zeros(len(costs), dtype=int)
    left = np.ones(len(costs), dtype=bool)
    while (left := left & dominates[left].any(axis=0)).any():
        ranks += left
    return ranks


def _objectives(search: Search, organisms: Floats) -> Floats:
    subsets = organisms > 0.5
    fitness = search.score(subsets)
    return np.column_stack([(-fitness - _SIZE_COST * subsets.mean(axis=1)).round(9), subsets.mean(axis=1)])


def _fittest(costs: Floats, count: int) -> Ints:
    """By rank, and within a rank those with the most room around them. Repeats come last."""
    ranks, room = pareto_ranks(costs), np.zeros(len(costs))
    repeat = ~np.isin(np.arange(len(costs)), np.unique(costs, axis=0, return_index=True)[1])
    for rank in np.unique(ranks):
        front = np.flatnonzero((ranks == rank) & ~repeat)
        front = front[np.argsort(costs[front, 0])]
        room[front] = np.inf
        room[front[1:-1]] = (np.abs(costs[front[2:]] - costs[front[:-2]]) / (np.ptp(costs, axis=0) + 1e-12)).sum(axis=1)
    return np.lexsort((-room, ranks, repeat))[:count]

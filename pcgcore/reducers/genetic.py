"""A genetic algorithm over bit strings, each a subset of the features."""

from collections.abc import Callable

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Mask


class Search:
    """Scores subsets of the features, and remembers the best.

    Subsets come as a mask, (n_subsets, n_features). `fitness` gives a number for each, and higher is better.
    """

    def __init__(self, fitness: Callable[[Mask], Floats], n_features: int, rng: np.random.RandomState) -> None:
        self._fitness = fitness
        self.n_features = n_features
        self.rng = rng
        self.best_subset = np.ones(n_features, dtype=bool)
        self.best_fitness = -np.inf
        self.best_by_size = np.full(n_features + 1, -np.inf)
        self.best_by_generation: list[float] = []

    def random_subsets(self, population: int) -> Mask:
        """Return subsets of every size, (population, n_features). Fair coin tosses would give only middling ones."""
        draws = self.rng.rand(population, self.n_features)
        shares_kept = self.rng.uniform(0.05, 0.8, (population, 1))
        return draws < shares_kept

    def score(self, subsets: Mask) -> Floats:
        """Return each subset's fitness. An empty subset is first given one feature, in place."""
        empty = np.flatnonzero(~subsets.any(axis=1))
        subsets[empty, self.rng.randint(self.n_features, size=len(empty))] = True
        fitness = self._fitness(subsets)
        np.maximum.at(self.best_by_size, subsets.sum(axis=1), fitness)
        if fitness.max() > self.best_fitness:
            self.best_subset = subsets[fitness.argmax()].copy()
            self.best_fitness = float(fitness.max())
        return fitness

    def end_generation(self) -> None:
        """Note the best fitness so far."""
        self.best_by_generation.append(self.best_fitness)


def evolve(search: Search, *, population: int, generations: int, crossover: float, mutation: float) -> None:
    """Run a genetic algorithm, whose result stays in `search`.

    `crossover` is the chance that a child has two parents, and `mutation` the chance that each of its bits is flipped.
    """
    rng = search.rng
    subsets = search.random_subsets(population)
    fitness = search.score(subsets)
    for _ in range(generations):
        mothers, fathers = _tournament_winners(fitness, population, rng)
        children = _one_point_crossover(subsets[mothers], subsets[fathers], crossover, rng)
        children ^= rng.rand(*children.shape) < mutation
        fitness = np.concatenate([fitness, search.score(children)])
        subsets = np.concatenate([subsets, children])
        survivors = _best_distinct(subsets, fitness, population)  # parents compete with their children
        subsets = subsets[survivors]
        fitness = fitness[survivors]
        search.end_generation()


def _tournament_winners(fitness: Floats, n_children: int, rng: np.random.RandomState) -> Ints:
    """Return two parents for each child, (2, n_children). Each is the fitter of two that are drawn at random."""
    first, second = rng.randint(len(fitness), size=(2, 2, n_children))
    return np.where(fitness[first] >= fitness[second], first, second)


def _one_point_crossover(mothers: Mask, fathers: Mask, chance: float, rng: np.random.RandomState) -> Mask:
    """Return children that have their father's bits before a random cut, or by 1 - `chance` only their mother's."""
    n_children, n_features = mothers.shape
    is_crossed = rng.rand(n_children) < chance
    cuts = np.where(is_crossed, rng.randint(n_features, size=n_children), 0)
    return np.where(np.arange(n_features) < cuts[:, None], fathers, mothers)


def _best_distinct(subsets: Mask, fitness: Floats, count: int) -> Ints:
    _, distinct = np.unique(np.packbits(subsets, axis=1), axis=0, return_index=True)
    best_first = np.argsort(-fitness[distinct], kind="stable")
    return distinct[best_first[:count]]

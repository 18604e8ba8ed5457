"""A genetic algorithm over bit strings, each a subset of the features."""

from collections.abc import Callable

import numpy as np

from pcgcore.numerics.arrays import Floats, Mask


class Search:
    """Scores subsets, and remembers the best one, the best of each size, and the best after each generation."""

    def __init__(self, fitness: Callable[[Mask], Floats], features: int, rng: np.random.RandomState) -> None:
        self.features, self.rng, self._fitness = features, rng, fitness
        self.best, self.best_fitness = np.ones(features, dtype=bool), -np.inf
        self.by_size = np.full(features + 1, -np.inf)
        self.history: list[float] = []

    def start(self, population: int) -> Mask:
        """Draw subsets of every size; fair coin tosses would give only middling ones."""
        return self.rng.rand(population, self.features) < self.rng.uniform(0.05, 0.8, (population, 1))

    def score(self, subsets: Mask) -> Floats:
        """Return each subset's fitness. An empty subset is first given one feature, in place."""
        empty = np.flatnonzero(~subsets.any(axis=1))
        subsets[empty, self.rng.randint(self.features, size=len(empty))] = True
        fitness = self._fitness(subsets)
        np.maximum.at(self.by_size, subsets.sum(axis=1), fitness)
        if fitness.max() > self.best_fitness:
            self.best, self.best_fitness = subsets[fitness.argmax()].copy(), float(fitness.max())
        return fitness

    def end_generation(self) -> None:
        self.history.append(self.best_fitness)


def evolve(search: Search, *, population: int, generations: int, crossover: float, mutation: float) -> None:
    """Tournaments of two, one-point crossover and bit flips. The best distinct strings, old or new, live on."""
    rng = search.rng
    strings = search.start(population)
    fitness = search.score(strings)
    for _ in range(generations):
        rivals = rng.randint(len(strings), size=(2, 2, population))
        mothers, fathers = np.where(fitness[rivals[0]] >= fitness[rivals[1]], rivals[0], rivals[1])
        cuts = np.where(rng.rand(population) < crossover, rng.randint(search.features, size=population), 0)
        children = np.where(np.arange(search.features) < cuts[:, None], strings[fathers], strings[mothers])
        children ^= rng.rand(*children.shape) < mutation
        fitness = np.concatenate([fitness, search.score(children)])
        strings = np.concatenate([strings, children])
        distinct = np.unique(np.packbits(strings, axis=1), axis=0, return_index=True)[1]
        survivors = distinct[np.argsort(-fitness[distinct], kind="stable")[:population]]
        strings, fitness = strings[survivors], fitness[survivors]
        search.end_generation()

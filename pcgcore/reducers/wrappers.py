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
    """The balanced error of five nearest neighbours, where no row may be voted on by its own group.

    scikit-learn's neighbours cannot leave a group out without one fit for each group.
    """

    def __init__(self, rows: Floats, codes: Ints, groups: Ints) -> None:
        self._rows = rows.astype(np.float32)
        self._codes = codes
        self._weights = balanced_weights(codes)
        one_hot = np.eye(codes.max() + 1)[codes]
        self._votes = (one_hot * self._weights[:, None]).astype(np.float32)
        same_group = groups[:, None] == groups
        self._same_group_penalty = np.where(same_group, np.float32(1e9), np.float32(0))
        self._known_errors: dict[bytes, float] = {}

    def __call__(self, subset: Mask) -> float:
        """Return the error, from 0 to 1, with only the features in `subset`, (n_features,)."""
        key = subset.tobytes()
        if key not in self._known_errors:
            self._known_errors[key] = self._error(self._rows[:, subset])
        return self._known_errors[key]

    def _error(self, rows: Floats) -> float:
        # These are squared distances less the row's own squared length, which does not change who is nearest to it.
        distances = self._same_group_penalty + (rows * rows).sum(axis=1) - 2 * rows @ rows.T
        votes = np.zeros_like(self._votes)
        every_row = np.arange(len(rows))
        for _ in range(min(_NEIGHBOURS, len(rows) // 2)):
            nearest = distances.argmin(axis=1)
            votes += self._votes[nearest]
            distances[every_row, nearest] = np.inf
        is_wrong = votes.argmax(axis=1) != self._codes
        return float(self._weights @ is_wrong)


class Wrapper(Selector):
    """Searches for the subset with the least NeighbourError, on up to `most_rows` rows. A subclass has the search.

    Attributes
    ----------
    convergence_ : list of float
        The least error after each generation, with the small cost of the subset's size.
    error_by_size_ : ndarray of shape (n_features + 1,)
        The least error for each number of features, or inf for a number that was not tried.
    """

    def __init__(
        self, population: int = 30, generations: int = 30, most_rows: int = 700, random_state: int | None = None
    ) -> None:
        self.population = population
        self.generations = generations
        self.most_rows = most_rows
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Choose the features, and return self. `groups` are the rows' patients; by default each row is one."""
        rows, codes = self._training_data(X, y)
        n_features = rows.shape[1]
        rng = check_random_state(self.random_state)
        used = balanced_subset(codes, self.most_rows, rng)
        used_groups = used if groups is None else np.asarray(groups)[used]
        error_of = NeighbourError(rows[used], codes[used], used_groups)

        def fitness(subsets: Mask) -> Floats:
            errors = np.array([error_of(subset) for subset in subsets])
            return -errors - _SIZE_COST * subsets.mean(axis=1)

        search = Search(fitness, n_features, rng)
        self._search(search)
        self.support_ = search.best_subset
        self.convergence_ = [-best_fitness for best_fitness in search.best_by_generation]
        size_costs = _SIZE_COST * np.arange(n_features + 1) / n_features
        self.error_by_size_ = -search.best_by_size - size_costs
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
            mutation=1.5 / search.n_features,
        )


class Evolution(Wrapper):
    """Binary differential evolution: a bit is flipped, by chance, where two other subsets differ."""

    def _search(self, search: Search) -> None:
        rng = search.rng
        subsets = search.random_subsets(self.population)
        fitness = search.score(subsets)
        for _ in range(self.generations):
            random_bases, first_donors, second_donors = rng.randint(len(subsets), size=(3, len(subsets)))
            starts_from_best = rng.rand(len(subsets)) < 0.5
            bases = np.where(starts_from_best, fitness.argmax(), random_bases)
            donors_differ = subsets[first_donors] ^ subsets[second_donors]
            flip_chance = np.where(donors_differ, 0.4, 0.5 / search.n_features)
            from_mutant = rng.rand(*subsets.shape) < 0.8
            flips = rng.rand(*subsets.shape) < flip_chance
            trials = np.where(from_mutant, subsets[bases] ^ flips, subsets)

            trial_fitness = search.score(trials)
            accepted = trial_fitness >= fitness
            subsets[accepted] = trials[accepted]
            fitness[accepted] = trial_fitness[accepted]
            search.end_generation()


class NSMOSOS(Wrapper):
    """Symbiotic organisms search for low error and few features, with survivors chosen by non-dominated sorting.

    An organism has a value from 0 to 1 for each feature, and keeps those over a half.
    """

    def _search(self, search: Search) -> None:
        subsets = search.random_subsets(self.population)
        organisms = (subsets + search.rng.rand(*subsets.shape)) / 2  # over a half just where the subset has a feature
        costs = _costs(search, organisms)
        for _ in range(self.generations):
            offspring = _symbiotic_offspring(organisms, costs, search.rng)
            organisms = np.concatenate([organisms, offspring])
            costs = np.concatenate([costs, _costs(search, offspring)])
            survivors = _fittest(costs, self.population)
            organisms = organisms[survivors]
            costs = costs[survivors]
            search.end_generation()


def pareto_ranks(costs: Floats) -> Ints:
    """Return the rank of each row of costs. Rank 0 is dominated by nothing, rank 1 only by rank 0, and so on."""
    never_worse = (costs[:, None] <= costs).all(axis=2)
    somewhere_better = (costs[:, None] < costs).any(axis=2)
    dominates = np.asarray(never_worse & somewhere_better)  # [i, j] is whether i dominates j
    ranks = np.zeros(len(costs), dtype=int)
    dominated = dominates.any(axis=0)
    while dominated.any():
        ranks[dominated] += 1
        dominated = dominated & dominates[dominated].any(axis=0)
    return ranks


def _symbiotic_offspring(organisms: Floats, costs: Floats, rng: np.random.RandomState) -> Floats:
    """Return three new organisms for each one: by mutualism, by commensalism and by parasitism."""
    population, n_features = organisms.shape
    best_front = np.flatnonzero(pareto_ranks(costs) == 0)
    leaders = organisms[rng.choice(best_front, population)]
    partners = organisms[rng.permutation(population)]

    benefit = rng.randint(1, 3, (population, 1))
    mutual_vector = (organisms + partners) / 2
    mutualism = organisms + rng.rand(population, n_features) * (leaders - benefit * mutual_vector)
    commensalism = organisms + rng.uniform(-1, 1, organisms.shape) * (leaders - partners)
    is_redrawn = rng.rand(population, n_features) < 3 / n_features
    parasitism = np.where(is_redrawn, rng.rand(population, n_features), organisms)
    return np.clip(np.concatenate([mutualism, commensalism, parasitism]), 0, 1)


def _costs(search: Search, organisms: Floats) -> Floats:
    """Return each organism's error and the share of the features that it keeps, (n_organisms, 2)."""
    subsets = organisms > 0.5
    fitness = search.score(subsets)
    shares_kept = subsets.mean(axis=1)
    errors = (-fitness - _SIZE_COST * shares_kept).round(9)  # rounded, so that equal errors stay equal
    return np.column_stack([errors, shares_kept])


def _fittest(costs: Floats, count: int) -> Ints:
    """Return the `count` best rows: by Pareto rank, and then by crowding distance as in NSGA-II. Repeats come last."""
    ranks = pareto_ranks(costs)
    _, first_occurrences = np.unique(costs, axis=0, return_index=True)
    is_repeat = np.ones(len(costs), dtype=bool)
    is_repeat[first_occurrences] = False
    cost_ranges = np.ptp(costs, axis=0) + 1e-12
    crowding_distance = np.zeros(len(costs))
    for rank in np.unique(ranks):
        front = np.flatnonzero((ranks == rank) & ~is_repeat)
        front = front[np.argsort(costs[front, 0])]
        crowding_distance[front] = np.inf  # which the two ends keep
        between_neighbours = np.abs(costs[front[2:]] - costs[front[:-2]])
        crowding_distance[front[1:-1]] = (between_neighbours / cost_ranges).sum(axis=1)
    return np.lexsort((-crowding_distance, ranks, is_repeat))[:count]  # the last key counts first

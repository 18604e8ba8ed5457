"""Mix the probabilities of an ensemble's members, and pool those of the rows of one unit."""

from functools import partial

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints

_VOTES_TO_GIVE = 6
_POOLING_POWERS = (1.0, 3.0, 8.0)


def choose_mix(
    held_out: Floats, codes: Ints, units: Ints, weights: Floats, starting_votes: Floats
) -> tuple[Floats, float]:
    """Return each member's share of the mix, (n_members,), and the power for `pool_units`.

    `held_out`, (n_members, n_rows, n_classes), holds the members' probabilities for rows that they were not trained on.
    Votes go one at a time, with repeats, to the member that gives the least Brier score, weighted by `weights`.
    """
    n_members, n_rows, n_classes = held_out.shape
    if n_rows == 0:
        return np.full(n_members, 1 / n_members), 1.0
    truth = np.eye(n_classes)[codes]

    def brier_score(votes: Floats, pooling_power: float = 1.0) -> float:
        probabilities = pool_units(mix(votes / votes.sum(), held_out), units, pooling_power)
        return float(weights @ ((probabilities - truth) ** 2).sum(axis=1))

    votes = starting_votes
    for _ in range(_VOTES_TO_GIVE):
        candidates = [votes + one_more for one_more in np.eye(n_members)]
        votes = min(candidates, key=brier_score)
    pooling_power = min(_POOLING_POWERS, key=partial(brier_score, votes))
    return votes / votes.sum(), pooling_power


def mix(shares: Floats, probabilities: Floats) -> Floats:
    """Return the weighted mean, (n_rows, n_classes), of the members' probabilities, (n_members, n_rows, n_classes)."""
    return np.tensordot(shares, probabilities, axes=1)


def pool_units(probabilities: Floats, units: Ints, power: float) -> Floats:
    """Return (n_rows, n_classes), in which each row has the mean probabilities of its unit.

    A power over 1 favours the rows that are least likely to be of the first class, which is taken as the healthy one: a
    murmur may be heard at one site only.
    """
    distinct_units, unit_of_row = np.unique(units, return_inverse=True)
    if len(distinct_units) == len(unit_of_row):
        return probabilities
    suspicion = 1.001 - probabilities[:, 0]
    row_weights = suspicion ** (power - 1)
    unit_sums = np.column_stack([np.bincount(unit_of_row, row_weights * column) for column in probabilities.T])
    unit_probabilities = unit_sums / unit_sums.sum(axis=1, keepdims=True)
    return unit_probabilities[unit_of_row]

"""Intervals and tests that count patients, because one patient's recordings are not independent."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from pcgcore.arrays import Floats, Ints, Mask

LEVEL = 0.05


def interval(truth: Ints, right: Mask, groups: Ints, *, seed: int, draws: int = 2000) -> list[float]:
    """Return a 95% interval of balanced accuracy, by a Bayesian bootstrap over patients.

    Each class also gets Jeffreys' prior: half a patient who is right and half a one who is wrong, shared among the
    classes. Without it, ten patients with no error would give an interval of no width.
    """
    codes, owners = (np.unique(values, return_inverse=True)[1] for values in (truth, groups))
    classes, rng = codes.max() + 1, np.random.default_rng(seed)
    counts = np.zeros((owners.max() + 1, classes, 2))
    np.add.at(counts, (owners, codes, right.astype(int)), 1)
    kinds, sizes = np.unique(counts, axis=0, return_counts=True)  # patients with equal counts are drawn as one kind
    drawn = (rng.gamma(sizes, size=(draws, len(sizes))) @ kinds.reshape(len(sizes), -1)).reshape(draws, classes, 2)
    each = counts.sum(axis=(0, 2)) / counts.any(axis=2).sum(axis=0)  # what one patient of each class weighs
    drawn += each[:, None] * rng.gamma(1 / classes, size=drawn.shape)
    low, high = np.quantile((drawn[..., 1] / drawn.sum(axis=2)).mean(axis=1), (LEVEL / 2, 1 - LEVEL / 2))
    found = (counts.sum(axis=0)[:, 1] / counts.sum(axis=(0, 2))).mean()
    return [float(min(low, found)), float(max(high, found))]


def paired_tests(truth: Ints, right: Mapping[str, Mask], groups: Ints) -> list[tuple[str, str, float, float]]:
    """Return (one, other, difference in balanced accuracy, corrected p) for each two methods on the same tests.

    If two methods are equally good, each patient's share of their difference is as likely to have the other sign.
    The p is that sign-flip test's normal approximation, with Holm's correction for the number of pairs.
    """
    codes, owners = (np.unique(values, return_inverse=True)[1] for values in (truth, groups))
    weights = 1 / ((codes.max() + 1) * np.bincount(codes)[codes])
    shares = {name: np.bincount(owners, weights * own) for name, own in right.items()}
    pairs = [(one, other, shares[one] - shares[other]) for one, other in combinations(shares, 2)]
    raw = np.array([2 * ndtr(-abs(part.sum()) / (np.sqrt(part @ part) + 1e-12)) for _, _, part in pairs])
    return [(one, other, float(part.sum()), float(p)) for (one, other, part), p in zip(pairs, holm(raw), strict=True)]


def holm(p_values: Floats) -> Floats:
    order, corrected = np.argsort(p_values), np.zeros(len(p_values))
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return corrected

"""A smaller, balanced set of rows, for training that would be too slow on all of them."""

import numpy as np

from pcgcore.numerics.arrays import Ints


def balanced_subset(codes: Ints, most: int, rng: np.random.RandomState) -> Ints:
    """Return the positions of at most `most` rows, with as equal a number of each class as there is."""
    if len(codes) <= most:
        return np.arange(len(codes))
    place = np.zeros(len(codes))
    for code in np.unique(codes):
        place[codes == code] = rng.permutation(np.count_nonzero(codes == code))
    return np.sort(np.argsort(place, kind="stable")[:most])

"""A smaller, balanced set of rows, for training that would be too slow on all of them."""

import numpy as np

from pcgcore.numerics.arrays import Ints


def balanced_subset(codes: Ints, most: int, rng: np.random.RandomState) -> Ints:
    """Return the sorted positions of at most `most` rows, with the classes as equally common as they can be."""
    if len(codes) <= most:
        return np.arange(len(codes))
    # Each class forms a queue in random order, and the queues take turns.
    place_in_queue = np.zeros(len(codes))
    for code in np.unique(codes):
        in_class = codes == code
        place_in_queue[in_class] = rng.permutation(np.count_nonzero(in_class))
    chosen = np.argsort(place_in_queue, kind="stable")[:most]
    return np.sort(chosen)

"""Find nearest neighbours exactly, with most of the work in single precision.

A matrix product gives every squared distance roughly. Only the rows that may be nearer than the neighbours found so
far, allowing for its rounding, are then measured in double precision. A tree is of little use beyond a few features.

Against scikit-learn's search, it saves 43% of `pcg compare mitdb --label-field aami --method ecg30+none+knn` from an
empty cache. `benchmarks/own_kernels.py` times that job.
"""

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.compiling import compiled
from pcgcore.numerics.fast_networks import Float32s

_TILE_ROWS, _TILE_KNOWN = 128, 1024  # distances that are computed together, and stay in the processor's cache
_RUN = 64  # distances that are first looked at side by side


def nearest(rows: Floats, known: Floats, count: int) -> Ints:
    """Return the positions of each row's `count` nearest in `known`, (n_rows, count). A tie goes to the earlier."""
    rows, known = np.ascontiguousarray(rows), np.ascontiguousarray(known)
    # With the squares this much smaller, rounding cannot make a rough distance greater than the true one.
    shrinking = 1 - 4 * (rows.shape[1] + 2) * float(np.finfo(np.float32).eps)
    row_squares, known_squares = (shrinking * (side * side).sum(axis=1) for side in (rows, known))
    left = np.column_stack([-2 * rows, row_squares, np.ones(len(rows))]).astype(np.float32)
    right = np.column_stack([known, np.ones(len(known)), known_squares]).astype(np.float32)

    distances, places = np.full((len(rows), count), np.inf), np.zeros((len(rows), count), dtype=np.int64)
    for first in range(0, len(known), _TILE_KNOWN):
        tile_right = right[first : first + _TILE_KNOWN].T.copy()
        for start in range(0, len(rows), _TILE_ROWS):
            own = slice(start, start + _TILE_ROWS)
            _take_nearer(left[own] @ tile_right, rows[own], known, first, distances[own], places[own])
    return places


@compiled
def _take_nearer(rough: Float32s, rows: Floats, known: Floats, first: int, distances: Floats, places: Ints) -> None:
    """Bring each row's sorted `distances` and `places` up to date. `rough` is for the known rows from `first` on."""
    last = distances.shape[1] - 1
    for row in range(len(rows)):
        for start in range(0, rough.shape[1], _RUN):
            run = range(np.uint64(start), np.uint64(min(start + _RUN, rough.shape[1])))
            limit, n_farther = np.float32(distances[row, last]), np.int32(0)
            for other in run:
                n_farther = np.int32(n_farther + (rough[row, other] > limit))
            if n_farther == len(run):
                continue
            for other in run:
                if rough[row, other] > limit:
                    continue
                place, distance = first + np.int64(other), 0.0
                for feature in range(rows.shape[1]):
                    distance += (rows[row, feature] - known[place, feature]) ** 2
                if distance < distances[row, last]:
                    at = last
                    while at > 0 and distances[row, at - 1] > distance:
                        distances[row, at], places[row, at] = distances[row, at - 1], places[row, at - 1]
                        at -= 1
                    distances[row, at], places[row, at] = distance, place
                    limit = np.float32(distances[row, last])

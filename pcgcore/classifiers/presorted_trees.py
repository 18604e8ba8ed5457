"""Grow the trees of a random forest from rows that are sorted only once, for all trees and nodes.

scikit-learn sorts a node's rows for each feature that it tries, which is most of its time. Here each node holds its
rows in the order of every feature, and a split keeps those orders. The trees are the usual ones: Gini impurity, a
random few of the features at each node, and thresholds halfway between two values.

Against scikit-learn's forest, it saves 12% of `pcg compare physionet2016 --method valve45+pca+rf` from an empty cache.
`benchmarks/own_kernels.py` times that job.
"""

import numpy as np
from numpy.typing import NDArray

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.compiling import compiled

LEAF = -1  # in place of a feature
Places = NDArray[np.uint32]  # unsigned, so that no index is checked for being negative


@compiled
def grow_tree(
    columns: Floats, orders: Places, codes: Ints, draws: Floats, n_classes: int, min_leaf: int, seed: int
) -> tuple[Ints, Floats, Ints, Floats]:
    """Return each node's feature, threshold, first child and shares of the classes. The second child follows the first.

    `columns` is (n_features, n_rows), `orders` is its argsort, and `draws` says how often each row was drawn.
    """
    np.random.seed(seed)
    n_features, n_rows = columns.shape
    order = np.empty((n_features, n_rows + 1), np.uint32)
    n_drawn = 0
    for feature in range(n_features):
        n_drawn = 0
        for row in orders[feature]:
            order[feature, n_drawn] = row
            n_drawn += draws[row] > 0

    most_nodes = 2 * n_drawn
    features, children = np.full(most_nodes, LEAF), np.zeros(most_nodes, np.int64)
    thresholds, shares = np.zeros(most_nodes), np.zeros((most_nodes, n_classes))
    starts, ends = np.zeros(most_nodes, np.int64), np.full(most_nodes, n_drawn)
    candidates = np.arange(n_features)
    goes_left, spare, on_left = np.zeros(n_rows, np.uint32), np.empty(n_rows + 1, np.uint32), np.zeros(n_classes)
    node, n_nodes = 0, 1
    while node < n_nodes:
        start, end, totals = starts[node], ends[node], shares[node]
        total, largest = 0.0, 0.0
        for row in order[0, start:end]:
            totals[codes[row]] += draws[row]
            total += draws[row]
            largest = max(largest, totals[codes[row]])
        best_purity, n_left = 0.0, 0
        for place in range(n_features if largest < total and end - start >= 2 * min_leaf else 0):
            other = np.random.randint(place, n_features)
            feature = candidates[other]
            candidates[other], candidates[place] = candidates[place], feature
            rows, values = order[feature, start:end], columns[feature]
            purity, count = _best_cut(rows, values, codes, draws, totals, on_left, min_leaf)
            if purity > best_purity:
                best_purity, n_left, features[node] = purity, count, feature
                thresholds[node] = (values[rows[count - 1]] + values[rows[count]]) / 2
            if n_left and (place + 2) ** 2 > n_features:  # the square root of the features, or more if none will do
                break
        for code in range(n_classes):
            totals[code] /= total
        if n_left:
            for place in range(start, end):
                goes_left[order[features[node], place]] = place < start + n_left
            for feature in range(n_features):
                if feature != features[node]:
                    _partition(order[feature, start:end], goes_left, spare)
            children[node] = n_nodes
            starts[n_nodes], ends[n_nodes] = start, start + n_left
            starts[n_nodes + 1], ends[n_nodes + 1] = start + n_left, end
            n_nodes += 2
        node += 1
    return features[:n_nodes], thresholds[:n_nodes], children[:n_nodes], shares[:n_nodes]


@compiled
def _best_cut(
    rows: Places, values: Floats, codes: Ints, draws: Floats, totals: Floats, on_left: Floats, min_leaf: int
) -> tuple[float, int]:
    """Return the purity of the best cut of these sorted rows, and how many go left. It is 0 if there is no cut.

    The purity is the sum, over both sides, of the squared class weights over the side's weight. Gini falls as it rises.
    """
    left, right, left_squares, right_squares = 0.0, 0.0, 0.0, 0.0
    for code in range(len(totals)):
        on_left[code] = 0
        right += totals[code]
        right_squares += totals[code] ** 2
    best_purity, best_count = 0.0, 0
    for count in range(1, len(rows) - min_leaf + 1):
        row = rows[np.uint64(count - 1)]
        weight, code = draws[row], codes[row]
        left_squares += weight * (2 * on_left[code] + weight)
        right_squares -= weight * (2 * (totals[code] - on_left[code]) - weight)
        on_left[code] += weight
        left += weight
        right -= weight
        purity = (left_squares * right + right_squares * left) / (left * right)
        if purity > best_purity and count >= min_leaf and values[rows[count]] > values[row] + 1e-7:
            best_purity, best_count = purity, count
    return best_purity, best_count


@compiled
def _partition(rows: Places, goes_left: Places, spare: Places) -> None:
    """Put the rows that go left first, in place, and keep the order on each side."""
    n_left, n_right = np.uint64(0), np.uint64(0)
    for place in range(len(rows)):
        row = rows[place]
        rows[n_left] = spare[n_right] = row  # writing both spares a branch that could not be predicted
        n_left += goes_left[row]
        n_right += np.uint64(1) - goes_left[row]
    for place in range(n_right):
        rows[n_left + place] = spare[place]


@compiled
def add_votes(rows: Floats, features: Ints, thresholds: Floats, children: Ints, shares: Floats, votes: Floats) -> None:
    """Add the shares of the leaf that each row reaches. The rows descend together, which hides the waits for memory."""
    nodes, moving = np.zeros(len(rows), np.uint32), np.arange(len(rows)).astype(np.uint32)
    n_moving = np.uint64(len(rows) if features[0] != LEAF else 0)
    while n_moving:
        n_still_moving = np.uint64(0)
        for place in range(n_moving):
            row = moving[place]
            node = nodes[row]
            child = np.uint64(children[node] + (rows[row, np.uint64(features[node])] > thresholds[node]))
            nodes[row], moving[n_still_moving] = child, row
            n_still_moving += np.uint64(features[child] != LEAF)
        n_moving = n_still_moving
    for row in range(len(rows)):
        for code in range(votes.shape[1]):
            votes[row, code] += shares[nodes[row], code]

"""Solve a support vector machine's dual problem to libsvm's tolerance, with the kernel computed in large blocks.

libsvm changes two multipliers at a time, and computes each kernel value by itself. This takes the rows that break the
optimality conditions most, solves for those alone in the same way, and then updates all rows by matrix products. That
is the decomposition of Joachims 1999, with the choice of pairs of Fan, Chen and Lin 2005.

Against libsvm, it saves 25% of `pcg compare bmd-hs --method valve45+pca+svm` from an empty cache.
`benchmarks/own_kernels.py` times that job.
"""

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.compiling import compiled
from pcgcore.numerics.fast_networks import Float32s

TOLERANCE = 1e-3
_ROUNDING = 1e-9  # a multiplier within this share of its range from a bound is at that bound
_WORKING_ROWS = 256
_TILE = 2**16  # kernel values that are computed together, and stay in the processor's cache
_TILE_WIDTH = 512
_LOG_2 = float(np.log(2))
_LEAST_EXPONENT = -60  # beyond which single precision turns slow


def kernel_sums(rows: Floats, centres: Floats, weights: Floats, gamma: float) -> Floats:
    """Return each row's sums of exp(-gamma * distance²) to the centres, weighted by each column of `weights`."""
    middle = centres.mean(axis=0)
    left, right = _factors(rows - middle, gamma)[0], _factors(centres - middle, gamma)[1]
    return _sums(left, right, weights)


def solve(rows: Floats, signs: Floats, bounds: Floats, gamma: float) -> tuple[Floats, float] | None:
    """Return each row's multiplier times its sign, and the intercept.

    `signs` are 1 or -1, and `bounds` are each row's C. Return None if it does not converge, or if no row lies on the
    margin to fix the intercept. That happens at a small C, where the balanced classes put all multipliers at a bound.
    """
    left, right = _factors(rows - rows.mean(axis=0), gamma)
    lowest, highest = np.minimum(signs * bounds, 0), np.maximum(signs * bounds, 0)
    weights = np.zeros(len(rows))
    residuals = signs.astype(float)  # each row's sign, less its output without the intercept
    working: Ints = np.zeros(0, dtype=int)
    for _ in range(500 + len(rows) // 4):
        may_rise = np.where(weights < highest, residuals, -np.inf)
        may_fall = np.where(weights > lowest, residuals, np.inf)
        if may_rise.max() - may_fall.min() < TOLERANCE:
            is_free = np.minimum(weights - lowest, highest - weights) > _ROUNDING * bounds
            return (weights, float(residuals[is_free].mean())) if is_free.any() else None

        # Rows of the last round that are not at a bound stay, or the search would zigzag among them.
        kept = working[(weights[working] > lowest[working]) & (weights[working] < highest[working])][-_WORKING_ROWS:]
        is_worst = np.zeros(len(rows), dtype=bool)
        is_worst[_smallest(-may_rise)] = is_worst[_smallest(may_fall)] = True
        working = np.concatenate([np.sort(kept[~is_worst[kept]]), np.flatnonzero(is_worst)])
        own_weights = weights[working]
        kernel = _kernel(left[working], right[working])
        _solve_among(kernel, own_weights, residuals[working], lowest[working], highest[working])
        change = own_weights - weights[working]
        weights[working] = own_weights
        residuals -= _sums(left, right[working[change != 0]], change[change != 0, None])[:, 0]
    return None


def _smallest(values: Floats) -> Ints:
    count = min(_WORKING_ROWS // 2, len(values))
    return np.argpartition(values, count - 1)[:count]


def _factors(rows: Floats, gamma: float) -> tuple[Float32s, Float32s]:
    """Return two forms of the rows, so that a row of the first times a row of the second is -gamma * distance²."""
    squares, ones = -gamma * (rows * rows).sum(axis=1), np.ones(len(rows))
    left, right = np.column_stack([2 * gamma * rows, squares, ones]), np.column_stack([rows, ones, squares])
    return left.astype(np.float32), right.astype(np.float32)


def _kernel(left: Float32s, right: Float32s) -> Float32s:
    values = left @ right.T
    _exponentiate(values.reshape(-1))
    return values


def _sums(left: Float32s, right: Float32s, weights: Floats) -> Floats:
    """Go through the kernel a tile at a time."""
    sums = np.zeros((len(left), weights.shape[1]))
    singles = weights.astype(np.float32)
    for first in range(0, len(right), _TILE_WIDTH):
        columns = slice(first, first + _TILE_WIDTH)
        tile_right, tile_weights = np.asfortranarray(right[columns]), singles[columns]
        height = _TILE // len(tile_right)
        for start in range(0, len(left), height):
            sums[start : start + height] += _kernel(left[start : start + height], tile_right) @ tile_weights
    return sums


@compiled
def _exponentiate(values: Float32s) -> None:
    """In place, for values up to 0, and right to 1 in 200,000 at worst. It takes a quarter of NumPy's time.

    exp(x) is 2**n * exp(r), where n is a whole number and r is within 0.35 of 0. A Taylor series gives exp(r), and
    2**n is written straight into the bits of a number's exponent.
    """
    f = np.float32
    for at in range(len(values)):
        x = min(max(values[at], f(_LEAST_EXPONENT)), f(0))
        n = np.rint(x * f(1 / _LOG_2))
        r = x - n * f(_LOG_2)
        series = f(1) + r * (
            f(1) + r * (f(1 / 2) + r * (f(1 / 6) + r * (f(1 / 24) + r * (f(1 / 120) + r * f(1 / 720)))))
        )
        values[at] = series * np.int32((np.int32(n) + 127) << 23).view(np.float32)


@compiled
def _solve_among(kernel: Float32s, weights: Floats, residuals: Floats, lowest: Floats, highest: Floats) -> None:
    """Move weight from one row to another, in place, until these rows' worst violation is a tenth of what it was."""
    enough = -1.0
    for _ in range(100 * len(weights)):
        rising, top = 0, -1e300
        for row in range(len(weights)):
            if weights[row] < highest[row] and residuals[row] > top:
                rising, top = row, residuals[row]
        falling, violation, best_gain = 0, 0.0, 0.0
        for row in range(len(weights)):
            gap = top - residuals[row]
            if weights[row] > lowest[row] and gap > 0:
                violation = max(violation, gap)
                gain = gap * gap / max(2 - 2 * kernel[rising, row], 1e-6)
                if gain > best_gain:
                    falling, best_gain = row, gain
        if enough < 0:
            enough = max(violation / 10, TOLERANCE / 2)
        if violation < enough:
            return
        room_above, room_below = highest[rising] - weights[rising], weights[falling] - lowest[falling]
        step = min((top - residuals[falling]) / max(2 - 2 * kernel[rising, falling], 1e-6), room_above, room_below)
        weights[rising] = highest[rising] if step == room_above else weights[rising] + step
        weights[falling] = lowest[falling] if step == room_below else weights[falling] - step
        for row in range(len(weights)):
            residuals[row] -= step * (kernel[rising, row] - kernel[falling, row])

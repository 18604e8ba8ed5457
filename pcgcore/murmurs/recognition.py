"""Recognise the detector's training recordings by their sound, under any name and at any rate.

The weights hold a fingerprint of each second of those recordings, of the kind that the search for duplicates uses. A
false match does no harm: it only hands a new recording to a network that was trained on fewer children.
"""

from collections.abc import Sequence

import numpy as np

from pcgcore.murmurs.network import NOT_IN_TRAINING
from pcgcore.numerics.arrays import Ints, Samples
from pcgcore.numerics.compiling import compiled_exactly
from pcgcore.numerics.long_signals import AnySignal
from pcgcore.quality.duplicates import RATE, comparable, fingerprints
from pcgcore.weights import Weights

_EXCERPT_S = 8  # of a recording that is looked up
_MOST_DIFFERING_BITS = 26  # of 128


def marks_of(samples: Samples, rate: float) -> Ints:
    """Return the fingerprint of the loudest peak in each second, as (n_marks, 4) quarters of 32 bits."""
    sound = comparable(samples, rate)
    table = fingerprints(sound)
    positions = table[:, 0] // 1000  # in ms, which are samples here
    loudest_first = np.argsort(-np.abs(sound[positions]), kind="stable")
    _, first_in_its_second = np.unique(positions[loudest_first] // RATE, return_index=True)
    return table[loudest_first[first_in_its_second], 1:].astype(np.uint32)


def marks_as_weights(marks: Sequence[Ints], folds: Sequence[int]) -> Weights:
    """Return the arrays that `fold_of` searches, from each training recording's marks and its fold."""
    fold_of_mark = np.repeat(folds, [len(table) for table in marks]).astype(np.int8)
    return {"marks": _as_halves(np.concatenate(marks)), "folds of marks": fold_of_mark}


def fold_of(samples: AnySignal, rate: float, weights: Weights) -> int:
    """Return the fold of the training recording that shares this sound, or NOT_IN_TRAINING."""
    start = max(0, len(samples) - round(_EXCERPT_S * rate)) // 2
    excerpt = samples[start : start + round(_EXCERPT_S * rate)]
    if len(excerpt) < rate:
        return NOT_IN_TRAINING
    wanted = fingerprints(comparable(excerpt, rate))[:, 1:].astype(np.uint32)
    nearest, differing_bits = _nearest_mark(_as_halves(wanted), weights["marks"])
    if differing_bits > _MOST_DIFFERING_BITS:
        return NOT_IN_TRAINING
    return int(weights["folds of marks"][nearest])


def _as_halves(quarters: Ints) -> Ints:
    """Return (2, n) halves of 64 bits, from (n, 4) quarters of 32."""
    pairs = quarters.astype(np.uint64).T
    return np.ascontiguousarray(pairs[0::2] << np.uint64(32) | pairs[1::2])


@compiled_exactly
def _nearest_mark(wanted: Ints, marks: Ints) -> tuple[int, int]:
    """Return the position of the mark that is nearest to any wanted one, and how many of their bits differ."""
    differing_bits = np.full(marks.shape[1], 128, np.uint64)
    first_halves, second_halves = marks[0], marks[1]
    for query in range(wanted.shape[1]):
        first, second = wanted[0, query], wanted[1, query]
        for mark in range(len(differing_bits)):
            bits = _count_bits(first_halves[mark] ^ first) + _count_bits(second_halves[mark] ^ second)
            differing_bits[mark] = min(differing_bits[mark], bits)
    nearest = int(differing_bits.argmin())
    return nearest, int(differing_bits[nearest])


@compiled_exactly
def _count_bits(word: np.uint64) -> np.uint64:
    """Numba lacks `np.bitwise_count`. The compiler knows this way of counting, and makes it one instruction."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)

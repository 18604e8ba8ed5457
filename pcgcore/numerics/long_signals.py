"""Signals that are too long to hold in memory, and the parts in which they are analysed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pcgcore.numerics.arrays import Samples

LONG = 2**21  # samples. A longer signal is read in ranges, and in blocks of this size.
# A signal beyond either of these is analysed in parts. Changing them changes the results of long recordings.
_MOST_WHOLE_SAMPLES = 10**7
_MOST_WHOLE_S = 3600
_PART_SAMPLES = 4 * 10**6
_LONGEST_PART_S = 1800
_SHORTEST_PART_S = 10


@dataclass(frozen=True)
class LongSignal:
    """A signal that stays on disk. Like an array it has a length, and a slice of it is an array of float64.

    `np.asarray` reads it whole, so code that knows nothing of it is still right, at the cost of memory.
    """

    length: int
    read: Callable[[int, int], Samples]  # from one sample up to another; it can be pickled
    factor: float = 1.0

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, stretch: slice) -> Samples:
        start, end, _ = stretch.indices(self.length)
        samples = np.asarray(self.read(start, end) if start < end else (), dtype=float)
        return samples if self.factor == 1 else samples * self.factor

    def __mul__(self, factor: float) -> "LongSignal":
        return replace(self, factor=self.factor * factor)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Samples:
        whole = np.empty(self.length, dtype)
        for start in range(0, self.length, LONG):
            whole[start : start + LONG] = self[start : start + LONG]
        return whole


AnySignal = Samples | LongSignal


def blocks_of(signal: AnySignal) -> Iterator[Samples]:
    """Yield a signal a block at a time."""
    for start in range(0, len(signal), LONG):
        yield signal[start : start + LONG]


def parts_of(signal: AnySignal, rate: float) -> list[slice]:
    """Return the parts in which a long signal is analysed, or [] for one that is analysed whole.

    The parts are of nearly equal length, and start on whole seconds, so that their frames follow on.
    """
    if not isinstance(signal, LongSignal) and np.ndim(signal) != 1:
        return []  # `as_signal` refuses it
    seconds = len(signal) / rate if rate >= 1 else 0
    if seconds < 4 * _SHORTEST_PART_S or (len(signal) <= _MOST_WHOLE_SAMPLES and seconds <= _MOST_WHOLE_S):
        return []
    count = math.ceil(seconds / np.clip(_PART_SAMPLES / rate, _SHORTEST_PART_S, _LONGEST_PART_S))
    starts = [round(int(part * seconds / count) * rate) for part in range(count)]
    return [slice(start, end) for start, end in pairwise([*starts, len(signal)])]

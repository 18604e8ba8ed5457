"""Recordings that share audio sample for sample, found without comparing every pair."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numba import njit

from pcgcore.arrays import Ints, Samples

_WINDOW = 48  # samples in one landmark
_KEEP_ONE_IN = 256
_LEAST_SHARED = 4
_COMMONEST = 50  # a landmark in more recordings than this is a test tone or a device's click


def landmarks(samples: Samples) -> Ints:
    """Return (hash, position) of windows chosen by their content, so that any copy chooses the same ones."""
    found = _hash_windows(np.ascontiguousarray(samples, dtype=np.float32).view(np.uint32))
    return found[np.unique(found[:, 0], return_index=True)[1]]


def shared_audio(marks: Sequence[Ints]) -> list[tuple[int, int]]:
    """Return the pairs of recordings that have several landmarks in common at one offset."""
    if not marks:
        return []
    owners = np.repeat(np.arange(len(marks)), [len(found) for found in marks])
    hashes, positions = np.concatenate(marks).T
    order = np.argsort(hashes, kind="stable")
    _, firsts, counts = np.unique(hashes[order], return_index=True, return_counts=True)
    votes: dict[tuple[int, int, int], int] = defaultdict(int)
    shared = (counts > 1) & (counts <= _COMMONEST)
    for first, count in zip(firsts[shared], counts[shared], strict=True):
        for one, other in combinations(order[first : first + count], 2):
            votes[int(owners[one]), int(owners[other]), int(positions[one] - positions[other])] += 1
    return sorted({(one, other) for (one, other, _), count in votes.items() if count >= _LEAST_SHARED})


@njit(cache=True)
def _hash_windows(bits: Ints) -> Ints:
    prime, mixer = np.uint64(0x100000001B3), np.uint64(0x9E3779B97F4A7C15)
    leaving = np.uint64(1)
    for _ in range(_WINDOW):
        leaving *= prime
    found = np.empty((len(bits) // 32 + 8, 2), np.int64)
    rolling, count, changes = np.uint64(0), 0, 0
    for at in range(len(bits)):
        rolling = rolling * prime + np.uint64(bits[at])
        changes += at > 0 and bits[at] != bits[at - 1]
        if at >= _WINDOW:
            rolling -= leaving * np.uint64(bits[at - _WINDOW])
            changes -= bits[at - _WINDOW + 1] != bits[at - _WINDOW]
            mixed = (rolling ^ (rolling >> np.uint64(29))) * mixer
            lively = changes > _WINDOW // 2  # silence and clipping look the same in every recording
            if lively and (mixed >> np.uint64(40)) % np.uint64(_KEEP_ONE_IN) == 0 and count < len(found):
                found[count, 0], found[count, 1] = np.int64(mixed >> np.uint64(1)), at
                count += 1
    return found[:count]

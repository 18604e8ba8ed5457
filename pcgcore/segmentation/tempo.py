"""A duration Viterbi that also follows the heart rate, which may change from one cycle to the next."""

from functools import cache

import numpy as np
from numba import njit

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.segmentation.frames import FRAME_HZ

_TEMPOS = 16  # searched side by side, as one vector
_CYCLES_S = np.geomspace(60 / 220, 60 / 30, _TEMPOS)
_LONGEST = np.array([13, 28, 11, 130])  # frames that each state may last
_CHANGE_COST = np.float32(5)  # the log penalty for each step in heart rate
_HOPELESS = -30.0  # no state is tried for longer once it contradicts the sound by this much
_IMPOSSIBLE = np.float32(-1e30)


def follow(log_emissions: Floats) -> Ints:
    """Return the likeliest state of each frame."""
    sums = np.zeros((len(log_emissions) + 1, 4))
    np.cumsum(log_emissions - log_emissions.max(axis=1, keepdims=True), axis=0, out=sums[1:])
    return _search(sums, _durations(), _LONGEST, _CHANGE_COST)


@cache
def _durations() -> Floats:
    """Return log P(duration), and log P(at least that) for a state that an end cuts, as (2, state, frames, tempo).

    Durations are log-normal with heavy tails, so that an early beat or a pause costs a little, not everything.
    """
    interval = np.minimum(0.355 * _CYCLES_S**0.45, 0.52 * _CYCLES_S)  # from S1 to S2
    s1, s2 = np.minimum(0.135, 0.5 * interval), np.minimum(0.1, 0.42 * interval)
    means = np.array([s1, interval - s1, s2, _CYCLES_S - interval - s2])[:, None] * FRAME_HZ
    spreads = np.array([0.15, 0.15, 0.15, 0.08])[:, None, None] + 0.4 / means
    frames = np.arange(_LONGEST.max() + 1)[None, :, None]
    density = (1 + (np.log(np.maximum(frames, 1) / means) / spreads) ** 2 / 6) ** -3.5 / np.maximum(frames, 1)
    density *= (frames > 0) & (frames <= _LONGEST[:, None, None])
    density /= density.sum(axis=1, keepdims=True)
    at_least = np.cumsum(density[:, ::-1], axis=1)[:, ::-1]
    return np.log(np.array([density, at_least]) + 1e-30).astype(np.float32)


@njit(cache=True, fastmath=True)
def _search(sums: Floats, durations: Floats, longest: Ints, change_cost: np.float32) -> Ints:
    """`ready[state, frame, tempo]` is the best score with that state just over, and after diastole any change of tempo.

    Only scores are kept on the way forwards, so that the tempos form one vector. The way back finds the choices again.
    """
    frames = len(sums) - 1
    ready = np.zeros((4, frames + 1, _TEMPOS), np.float32)
    last_diastole = np.zeros((frames + 1, _TEMPOS), np.float32)
    best = np.empty(_TEMPOS, np.float32)
    for end in range(1, frames + 1):
        for state in range(4):
            before = (state + 3) % 4
            best[:] = _IMPOSSIBLE
            for duration in range(1, min(longest[state], end) + 1):
                heard = np.float32(sums[end, state] - sums[end - duration, state])
                if heard < _HOPELESS:  # it only falls as the state gets longer
                    break
                # Unsigned, so that no index is checked for being negative.
                cut, began = np.uint64(duration == end or end == frames), np.uint64(end - duration)
                for tempo in range(_TEMPOS):
                    score = ready[before, began, tempo] + durations[cut, state, np.uint64(duration), tempo] + heard
                    best[tempo] = score if score > best[tempo] else best[tempo]
            if state == 3:
                for tempo in range(_TEMPOS):
                    last_diastole[end, tempo] = best[tempo]
                for tempo in range(1, _TEMPOS):
                    best[tempo] = max(best[tempo], best[tempo - 1] - change_cost)
                for tempo in range(_TEMPOS - 2, -1, -1):
                    best[tempo] = max(best[tempo], best[tempo + 1] - change_cost)
            for tempo in range(_TEMPOS):
                ready[state, end, tempo] = best[tempo]
    path = np.empty(frames, np.int64)
    state, tempo = divmod(int(np.argmax(ready[:, frames].copy())), _TEMPOS)
    end = frames
    while end > 0:
        if state == 3:
            tempo = int(np.argmax(last_diastole[end] - change_cost * np.abs(np.arange(_TEMPOS) - tempo)))
        top, start = _IMPOSSIBLE, end - 1
        for duration in range(1, min(longest[state], end) + 1):
            score = ready[(state + 3) % 4, end - duration, tempo]
            score += durations[int(duration == end or end == frames), state, duration, tempo]
            if score - sums[end - duration, state] > top:
                top, start = score - sums[end - duration, state], end - duration
        path[start:end] = state
        state, end = (state + 3) % 4, start
    return path

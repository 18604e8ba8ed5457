"""The Viterbi search over state durations, for four states that follow each other in a ring."""

import numpy as np
from numba import njit

from pcgcore.numerics.arrays import Floats, Ints


def gaussian_durations(means: Floats, deviations: Floats) -> Floats:
    """Return log P(duration), (4, longest + 1), for durations in frames within three deviations of the mean."""
    frames = np.arange(int(np.ceil((means + 3 * deviations).max())) + 2)
    distance = (frames - np.maximum(means, 1)[:, None]) / np.maximum(deviations, 0.5)[:, None]
    density = np.where((np.abs(distance) <= 3) & (frames > 0), np.exp(-0.5 * distance**2), 0.0)
    with np.errstate(divide="ignore"):
        return np.log(density / density.sum(axis=1, keepdims=True))


def decode(log_emissions: Floats, log_durations: Floats) -> tuple[Ints, float]:
    """Return the likeliest state of each frame, and that path's log likelihood.

    `log_emissions` is (n_frames, 4). The first and last state may be cut short by the recording's ends.
    """
    log_at_least = np.logaddexp.accumulate(log_durations[:, ::-1], axis=1)[:, ::-1]
    sums = np.zeros((4, len(log_emissions) + 1))
    np.cumsum(log_emissions.T, axis=1, out=sums[:, 1:])
    return _search(sums, log_durations, np.ascontiguousarray(log_at_least))


@njit(cache=True)
def _search(sums: Floats, log_durations: Floats, log_at_least: Floats) -> tuple[Ints, float]:
    frames = sums.shape[1] - 1
    longest = np.array([np.flatnonzero(np.isfinite(log_durations[state]))[-1] for state in range(4)])
    best = np.full((4, frames + 1), -np.inf)
    lasted = np.zeros((4, frames + 1), np.int64)
    for end in range(1, frames + 1):
        for state in range(4):
            for duration in range(1, min(longest[state], end) + 1):
                start = end - duration
                cut = start == 0 or end == frames
                score = log_at_least[state, duration] if cut else log_durations[state, duration]
                score += sums[state, end] - sums[state, start] + (best[(state + 3) % 4, start] if start else 0.0)
                if score > best[state, end]:
                    best[state, end], lasted[state, end] = score, duration
    path = np.zeros(frames, np.int64)
    state, end = int(np.argmax(best[:, frames])), frames
    total = best[state, end]
    while end > 0:
        start = end - max(lasted[state, end], 1)
        path[start:end] = state
        state, end = (state + 3) % 4, start
    return path, total

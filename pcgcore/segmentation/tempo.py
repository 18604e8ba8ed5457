"""A duration Viterbi that also follows the heart rate, which may change from one cycle to the next."""

from functools import cache

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.compiling import compiled_loosely
from pcgcore.segmentation.frames import DIASTOLE, FRAME_HZ, N_STATES

_TEMPOS = 16  # heart rates, searched side by side as one vector
_CYCLES_S = np.geomspace(60 / 220, 60 / 30, _TEMPOS)  # the length of a cycle at each tempo
_LONGEST = np.array([13, 28, 11, 130])  # frames that each state may last
_CHANGE_COST = np.float32(5)  # the log penalty for each step in heart rate
_HOPELESS = -30.0  # no state is tried for longer once it contradicts the sound by this much
_IMPOSSIBLE = np.float32(-1e30)


def decode(log_emissions: Floats) -> Ints:
    """Return the likeliest state of each frame, (n_frames,), from log emissions of shape (n_frames, 4)."""
    relative_to_best = log_emissions - np.maximum.reduce(log_emissions.T.copy())[:, None]  # faster than along rows
    # With running sums, the evidence for a state over any stretch is one subtraction.
    emission_sums = np.zeros((len(log_emissions) + 1, N_STATES))
    np.cumsum(relative_to_best, axis=0, out=emission_sums[1:])
    return _search(emission_sums, _log_durations(), _LONGEST, _CHANGE_COST)


@cache
def _log_durations() -> Floats:
    """Return the log probability of each duration, indexed by [is_cut, state, frames, tempo].

    For a state that an end of the recording cuts, it is the probability of lasting at least that long. Durations are
    log-normal with heavy tails, so that an early beat or a pause costs a little, not everything.
    """
    s1_to_s2_s = np.minimum(0.355 * _CYCLES_S**0.45, 0.52 * _CYCLES_S)
    s1_s = np.minimum(0.135, 0.5 * s1_to_s2_s)
    s2_s = np.minimum(0.1, 0.42 * s1_to_s2_s)
    usual_s = np.array([s1_s, s1_to_s2_s - s1_s, s2_s, _CYCLES_S - s1_to_s2_s - s2_s])

    # These broadcast to (state, frames, tempo).
    usual_frames = usual_s[:, None, :] * FRAME_HZ
    spreads = np.array([0.15, 0.15, 0.15, 0.08])[:, None, None] + 0.4 / usual_frames
    frames = np.arange(_LONGEST.max() + 1)[None, :, None]
    is_allowed = (frames > 0) & (frames <= _LONGEST[:, None, None])

    positive_frames = np.maximum(frames, 1)
    deviations = np.log(positive_frames / usual_frames) / spreads
    student_t = (1 + deviations**2 / 6) ** -3.5  # with six degrees of freedom
    exactly = np.where(is_allowed, student_t / positive_frames, 0.0)
    exactly /= exactly.sum(axis=1, keepdims=True)
    at_least = np.cumsum(exactly[:, ::-1], axis=1)[:, ::-1]
    return np.log(np.array([exactly, at_least]) + 1e-30).astype(np.float32)


@compiled_loosely
def _search(emission_sums: Floats, log_durations: Floats, longest: Ints, change_cost: np.float32) -> Ints:
    """Return the best path.

    Only scores are kept on the way forwards, so that the tempos form one vector. The way back finds the choices again.
    The loops over the tempos are written out for the compiler to vectorise.
    """
    n_frames = len(emission_sums) - 1
    # scores[state, end, tempo] is that of the best path on which the state ends at that frame. The tempo may change
    # after diastole, and its scores include that change; diastole_scores are from before it.
    scores = np.zeros((N_STATES, n_frames + 1, _TEMPOS), np.float32)
    diastole_scores = np.zeros((n_frames + 1, _TEMPOS), np.float32)
    best = np.empty(_TEMPOS, np.float32)

    # Forwards: for each frame at which a state could end, try each duration.
    for end in range(1, n_frames + 1):
        for state in range(N_STATES):
            previous_state = (state - 1) % N_STATES
            best[:] = _IMPOSSIBLE
            for duration in range(1, min(longest[state], end) + 1):
                evidence = np.float32(emission_sums[end, state] - emission_sums[end - duration, state])
                if evidence < _HOPELESS:  # it only falls as the state gets longer
                    break
                # These are unsigned, so that no index is checked for being negative.
                is_cut = np.uint64(duration == end or end == n_frames)
                began = np.uint64(end - duration)
                lasted = np.uint64(duration)
                for tempo in range(_TEMPOS):
                    score = (
                        scores[previous_state, began, tempo] + log_durations[is_cut, state, lasted, tempo] + evidence
                    )
                    best[tempo] = score if score > best[tempo] else best[tempo]
            if state == DIASTOLE:
                for tempo in range(_TEMPOS):
                    diastole_scores[end, tempo] = best[tempo]
                # One sweep up and one down let the tempo change by any number of steps.
                for tempo in range(1, _TEMPOS):
                    best[tempo] = max(best[tempo], best[tempo - 1] - change_cost)
                for tempo in range(_TEMPOS - 2, -1, -1):
                    best[tempo] = max(best[tempo], best[tempo + 1] - change_cost)
            for tempo in range(_TEMPOS):
                scores[state, end, tempo] = best[tempo]

    # Backwards: from the best ending, find where each state began.
    path = np.empty(n_frames, np.int64)
    state, tempo = divmod(int(np.argmax(scores[:, n_frames].copy())), _TEMPOS)
    end = n_frames
    while end > 0:
        if state == DIASTOLE:
            steps_away = np.abs(np.arange(_TEMPOS) - tempo)
            tempo = int(np.argmax(diastole_scores[end] - change_cost * steps_away))
        previous_state = (state - 1) % N_STATES
        best_score = _IMPOSSIBLE
        start = end - 1
        for duration in range(1, min(longest[state], end) + 1):
            score = scores[previous_state, end - duration, tempo]
            score += log_durations[int(duration == end or end == n_frames), state, duration, tempo]
            # The emission sum at `end` is the same for every duration, so it is left out.
            if score - emission_sums[end - duration, state] > best_score:
                best_score = score - emission_sums[end - duration, state]
                start = end - duration
        path[start:end] = state
        state = previous_state
        end = start
    return path

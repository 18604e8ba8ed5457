"""Between spans of samples and the 50 Hz frames that the segmenters work in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.spans import STATES, Span

FRAME_HZ = 50
# A frame's state is its position in STATES, or UNMARKED.
N_STATES = len(STATES)
SYSTOLE = STATES.index("systole")
DIASTOLE = STATES.index("diastole")
UNMARKED = -1


@dataclass(frozen=True)
class Example:
    """A recording to train on. Its spans count samples at `rate` Hz."""

    samples: Samples
    rate: float
    states: Sequence[Span]
    noise: Sequence[Span] = ()
    source: str = ""  # recordings with the same source are weighed together in training


def run_starts(states: Ints) -> Ints:
    """Return the positions at which a run of equal states begins, the first of which is 0."""
    no_state = UNMARKED - 1
    return np.flatnonzero(np.diff(states, prepend=no_state))


def elapsed_shares(states: Ints) -> Floats:
    """Return, for each position, how much of its run of equal states has passed, from 0 to 1."""
    starts = run_starts(states)
    lengths = np.diff(starts, append=len(states))
    steps_into_run = np.arange(len(states)) - np.repeat(starts, lengths)
    return ((steps_into_run + 0.5) / np.repeat(lengths, lengths)).astype(np.float32)


def to_frames(states: Sequence[Span], rate: float, *, count: int) -> Ints:
    """Return the state (0 to 3, or UNMARKED) at the middle of each frame, (count,)."""
    frames = np.full(count, UNMARKED)
    for span in states:
        if span.label in STATES:
            first = round(span.start * FRAME_HZ / rate)
            end = round(span.end * FRAME_HZ / rate)
            frames[first:end] = STATES.index(span.label)
    return frames


def to_spans(
    path: Ints, probabilities: Floats, rate: float, *, length: int, shifts: Floats | float = 0.0
) -> list[Span]:
    """Return a span for each run of one state in `path`, for a recording of `length` samples at `rate` Hz.

    `path` is (n_frames,) and `probabilities` is (n_frames, 4). A span's confidence is the mean probability of its
    state. `shifts` moves each edge between two runs by a part of a frame.
    """
    starts = run_starts(path)
    run_lengths = np.diff(starts, append=len(path))
    path_probabilities = probabilities[np.arange(len(path)), path]
    confidences = np.add.reduceat(path_probabilities, starts) / run_lengths
    # The last edge lies past the end, so that the last span reaches the last sample.
    edges_in_frames = np.concatenate([[0], starts[1:] + shifts, [len(path) + 1]])
    edges = np.minimum(np.rint(edges_in_frames * rate / FRAME_HZ).astype(int), length).tolist()
    states = path[starts].tolist()
    spans = []
    for run, confidence in enumerate(confidences.astype(float).round(3).tolist()):
        start, end = edges[run : run + 2]
        if states[run] != UNMARKED and start < end:
            spans.append(Span(start, end, STATES[states[run]], confidence))
    return spans

"""Between spans of samples and the 50 Hz frames that the segmenters work in."""

from collections.abc import Sequence

import numpy as np

from pcgcore.arrays import Floats, Ints
from pcgcore.spans import STATES, Span

FRAME_HZ = 50
UNMARKED = -1


def to_frames(states: Sequence[Span], rate: float, *, count: int) -> Ints:
    """Return the state (0 to 3) at the middle of each frame, or UNMARKED."""
    frames = np.full(count, UNMARKED)
    for span in states:
        if span.label in STATES:
            frames[round(span.start * FRAME_HZ / rate) : round(span.end * FRAME_HZ / rate)] = STATES.index(span.label)
    return frames


def to_spans(path: Ints, probabilities: Floats, rate: float, *, length: int) -> list[Span]:
    """Turn a state for each frame into spans, each with the mean probability of its state as its confidence."""
    starts = np.flatnonzero(np.diff(path, prepend=UNMARKED - 1))
    bounds = np.append(starts, len(path))
    confidence = np.add.reduceat(probabilities[np.arange(len(path)), path], starts) / np.diff(bounds)
    edges = np.minimum(np.rint(bounds * rate / FRAME_HZ).astype(int), length).tolist()
    return [
        Span(start, end, STATES[state], round(sure, 3))
        for start, end, state, sure in zip(edges, edges[1:], path[starts].tolist(), confidence.tolist(), strict=False)
        if state != UNMARKED and start < end
    ]

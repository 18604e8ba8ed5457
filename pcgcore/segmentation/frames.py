"""Between spans of samples and the 50 Hz frames that the segmenters work in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.spans import STATES, Span

FRAME_HZ = 50
UNMARKED = -1


@dataclass(frozen=True)
class Example:
    """A recording to train on."""

    samples: Samples
    rate: float
    states: Sequence[Span]
    noise: Sequence[Span] = ()
    source: str = ""


def to_frames(states: Sequence[Span], rate: float, *, count: int) -> Ints:
    """Return the state (0 to 3) at the middle of each frame, or UNMARKED."""
    frames = np.full(count, UNMARKED)
    for span in states:
        if span.label in STATES:
            frames[round(span.start * FRAME_HZ / rate) : round(span.end * FRAME_HZ / rate)] = STATES.index(span.label)
    return frames


def to_spans(
    path: Ints, probabilities: Floats, rate: float, *, length: int, shifts: Floats | float = 0.0
) -> list[Span]:
    """Turn a state for each frame into spans, each with the mean probability of its state as its confidence.

    `shifts` moves each inner edge by a part of a frame.
    """
    starts = np.flatnonzero(np.diff(path, prepend=UNMARKED - 1))
    bounds = np.append(starts, len(path))
    confidence = np.add.reduceat(probabilities[np.arange(len(path)), path], starts) / np.diff(bounds)
    places = np.concatenate([[0], bounds[1:-1] + shifts, [len(path) + 1]])
    edges = np.minimum(np.rint(places * rate / FRAME_HZ).astype(int), length).tolist()
    return [
        Span(start, end, STATES[state], sure)
        for start, end, state, sure in zip(
            edges, edges[1:], path[starts].tolist(), confidence.astype(float).round(3).tolist(), strict=False
        )
        if state != UNMARKED and start < end
    ]

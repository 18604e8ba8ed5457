"""How well found events agree with reference ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Mask, ratio
from pcgcore.spans import STATES, Span


@dataclass(frozen=True)
class Tally:
    """Counts that add up over recordings."""

    found: int = 0
    false: int = 0
    missed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.found + other.found, self.false + other.false, self.missed + other.missed)

    @property
    def f1(self) -> float:
        return ratio(2 * self.found, 2 * self.found + self.false + self.missed)

    @property
    def sensitivity(self) -> float:
        return ratio(self.found, self.found + self.missed)

    @property
    def precision(self) -> float:
        return ratio(self.found, self.found + self.false)


def match(predicted: Floats, reference: Floats, *, tolerance: float) -> Mask:
    """Pair two sorted lists of times one to one, and say which predictions found a partner."""
    matched = np.zeros(len(predicted), dtype=bool)
    free, times = 0, reference.tolist()
    for index, time in enumerate(predicted.tolist()):
        while free < len(times) and times[free] < time - tolerance:
            free += 1
        if free < len(times) and times[free] <= time + tolerance:
            matched[index] = True
            free += 1
    return matched


def score_times(predicted: Floats, reference: Floats, *, tolerance: float) -> Tally:
    found = int(match(predicted, reference, tolerance=tolerance).sum())
    return Tally(found, len(predicted) - found, len(reference) - found)


def score_states(predicted: Sequence[Span], reference: Sequence[Span], rate: float) -> Tally:
    """Count S1 and S2 whose centres agree within 60 ms. A stray prediction is false only in annotated time."""
    annotated = np.array([(span.start, span.end) for span in reference if span.label in STATES]).reshape(-1, 2)
    tally = Tally()
    for sound in ("S1", "S2"):
        ours, theirs = centres(predicted, sound), centres(reference, sound)
        matched = match(ours, theirs, tolerance=0.06 * rate)
        stray = ours[~matched, None]
        false = ((annotated[:, 0] <= stray) & (stray < annotated[:, 1])).any(axis=1).sum()
        tally += Tally(int(matched.sum()), int(false), len(theirs) - int(matched.sum()))
    return tally


def centres(spans: Sequence[Span], *labels: str) -> Floats:
    return np.sort([(span.start + span.end) / 2 for span in spans if span.label in labels])

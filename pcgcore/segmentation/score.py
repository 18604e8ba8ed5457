"""How well detected events agree with reference ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Mask, ratio
from pcgcore.spans import STATES, Span

_SOUND_TOLERANCE_S = 0.06


@dataclass(frozen=True)
class Tally:
    """Counts of events, which add up over recordings."""

    found: int = 0  # true positives
    false: int = 0  # false positives
    missed: int = 0  # false negatives

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.found + other.found, self.false + other.false, self.missed + other.missed)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision, or 0 with no events."""
        return ratio(2 * self.found, 2 * self.found + self.false + self.missed)

    @property
    def sensitivity(self) -> float:
        """The share of the reference events that were found."""
        return ratio(self.found, self.found + self.missed)

    @property
    def precision(self) -> float:
        """The share of the detected events that are in the reference."""
        return ratio(self.found, self.found + self.false)


def match(predicted: Floats, reference: Floats, *, tolerance: float) -> Mask:
    """Pair two sorted lists of times one to one, and return which predictions have a partner, (n_predicted,)."""
    matched = np.zeros(len(predicted), dtype=bool)
    reference_times = reference.tolist()
    next_free = 0
    for index, time in enumerate(predicted.tolist()):
        while next_free < len(reference_times) and reference_times[next_free] < time - tolerance:
            next_free += 1
        if next_free < len(reference_times) and reference_times[next_free] <= time + tolerance:
            matched[index] = True
            next_free += 1
    return matched


def score_times(predicted: Floats, reference: Floats, *, tolerance: float) -> Tally:
    """Return the Tally of two sorted lists of times. `tolerance` is in the unit of the times."""
    n_matched = int(match(predicted, reference, tolerance=tolerance).sum())
    return Tally(found=n_matched, false=len(predicted) - n_matched, missed=len(reference) - n_matched)


def score_states(predicted: Sequence[Span], reference: Sequence[Span], rate: float) -> Tally:
    """Return the Tally of S1 and S2, which count as found if their centres agree within 60 ms.

    A prediction with no partner is false only if it lies in time that the reference annotates.
    """
    annotated_starts = np.array([span.start for span in reference if span.label in STATES])
    annotated_ends = np.array([span.end for span in reference if span.label in STATES])
    tally = Tally()
    for sound in ("S1", "S2"):
        predicted_centres = centres(predicted, sound)
        reference_centres = centres(reference, sound)
        matched = match(predicted_centres, reference_centres, tolerance=_SOUND_TOLERANCE_S * rate)
        n_matched = int(matched.sum())
        unmatched = predicted_centres[~matched, None]
        in_annotated_time = ((annotated_starts <= unmatched) & (unmatched < annotated_ends)).any(axis=1)
        tally += Tally(found=n_matched, false=int(in_annotated_time.sum()), missed=len(reference_centres) - n_matched)
    return tally


def centres(spans: Sequence[Span], *labels: str) -> Floats:
    """Return the sorted middles, in samples, of the spans that have one of the labels."""
    return np.sort([(span.start + span.end) / 2 for span in spans if span.label in labels])

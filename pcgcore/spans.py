"""A label on a stretch of samples."""

from collections.abc import Iterable
from dataclasses import dataclass

STATES = ("S1", "systole", "S2", "diastole")
COMBINED = " + "  # between the diseases in one recording's label
NOISE = "noise"
BEATS = {  # WFDB's symbols
    "N": "normal beat",
    "V": "premature ventricular",
    "A": "premature atrial",
    "L": "left bundle branch block",
    "R": "right bundle branch block",
    "F": "fusion",
    "/": "paced",
    "Q": "unclassified",
    "a": "aberrated atrial",
    "J": "premature junctional",
    "S": "premature supraventricular",
    "E": "ventricular escape",
    "j": "junctional escape",
    "e": "atrial escape",
    "n": "supraventricular escape",
    "f": "fusion with paced",
    "B": "bundle branch block",
    "r": "R-on-T ventricular",
    "?": "not classified while learning",
}


@dataclass(frozen=True, slots=True)
class Span:
    """Samples `start` up to, not including, `end`, counted from 0 at the recording's own rate.

    `confidence` (0 to 1) is set on marks that an algorithm made, and None on all others.
    """

    start: int
    end: int
    label: str
    confidence: float | None = None


Tiers = dict[str, list[Span]]


def overlaps(start: int, end: int, spans: Iterable[Span]) -> bool:
    return any(span.start < end and start < span.end for span in spans)

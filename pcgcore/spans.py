"""A label on a stretch of samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import index

from pcgcore.errors import SpanError

TIER_NAMES = ("states", "beats", "events", "rhythm", "noise")
VALUES = ("label", "quality", "unsure", "comment")  # of a whole recording
DETAILS = ("timing", "shape", "pitch", "quality", "grade", "low Hz", "high Hz")  # of a span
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

    `confidence` (0 to 1) is set on marks that an algorithm made, and None on all others. `details` describe a
    murmur, or give a frequency range.
    """

    start: int
    end: int
    label: str
    confidence: float | None = None
    details: Mapping[str, str] = field(default_factory=dict, hash=False)


Tiers = dict[str, list[Span]]


def overlaps(start: int, end: int, spans: Iterable[Span]) -> bool:
    return any(span.start < end and start < span.end for span in spans)


def checked_spans(tier: str, spans: Sequence[Span], length: int) -> list[Span]:
    """Return the spans sorted, if they may be stored in that tier of a recording of `length` samples."""
    if tier not in TIER_NAMES:
        raise SpanError(f"Spans go in one of the tiers {', '.join(TIER_NAMES)}, not in {tier!r}.")
    try:
        plain = [
            Span(index(one.start), index(one.end), " ".join(one.label.split()), one.confidence, one.details)
            for one in spans
        ]
    except (TypeError, AttributeError) as error:
        raise SpanError("A span needs a start and an end in whole samples, and a label.") from error
    plain.sort(key=lambda span: (span.start, span.end))
    for span in plain:
        if not 0 <= span.start < span.end <= length:
            raise SpanError(f"The span from sample {span.start} to {span.end} is not within the recording's {length}.")
        if tier == "states" and span.label not in STATES:
            raise SpanError(f"A cardiac state is one of {', '.join(STATES)}, not {span.label!r}.")
        if not 0 < len(span.label) <= 200:
            raise SpanError("A span's label must be 1 to 200 characters.")
        if span.confidence is not None and not 0 <= span.confidence <= 1:
            raise SpanError(f"A confidence runs from 0 to 1, not to {span.confidence:g}.")
        if any(key not in DETAILS or not 0 < len(value) <= 60 or ";" in value for key, value in span.details.items()):
            raise SpanError(f"A span's details are {', '.join(DETAILS)}, each 1 to 60 characters with no semicolon.")
    if tier == "states" and (clash := next((other for one, other in pairwise(plain) if one.end > other.start), None)):
        raise SpanError(f"Cardiac states must not overlap, as they do at sample {clash.start}.")
    return plain

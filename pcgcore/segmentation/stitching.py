"""Mark a long signal part by part, and join the marks so that the seams do not show."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pcgcore.spans import Span

_MARGIN_S = 8  # that each part is given on either side, so that its own marks are found in their context
_SEAM_S = 0.1  # by which two parts may disagree about one edge or one beat


def stitched(find: Callable[[slice], list[Span]], parts: Sequence[slice], rate: float) -> list[Span]:
    """Return the states or beats of a whole signal. `find` gives those of a slice, in order and from its own start."""
    margin, seam = round(_MARGIN_S * rate), round(_SEAM_S * rate)
    joined: list[Span] = []
    for part in parts:
        first = max(0, part.start - margin)
        own = [span for span in shifted(find(slice(first, part.stop + margin)), first) if span.start < part.stop]
        own = [span for span in own if span.end > part.start - seam]
        if joined:
            last = joined[-1]
            is_beat = last.end - last.start == 1
            own = [span for span in own if (span.start + span.end) / 2 > last.end + (seam if is_beat else 0)]
            if own and not is_beat and own[0].start < last.end + seam:
                own[0] = replace(own[0], start=last.end)
        joined += own
    return joined


def shifted(spans: Sequence[Span], by: int) -> list[Span]:
    """Return the spans so many samples later."""
    return [replace(span, start=span.start + by, end=span.end + by) for span in spans]


def within(spans: Sequence[Span], part: slice) -> list[Span]:
    """Return what lies of the spans within a part, counted from the part's start."""
    touching = (span for span in spans if span.end > part.start and span.start < part.stop)
    clipped = [replace(span, start=max(span.start, part.start), end=min(span.end, part.stop)) for span in touching]
    return shifted(clipped, -part.start)

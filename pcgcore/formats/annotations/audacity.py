"""Audacity's label files: start, end and text, and perhaps a second line with a frequency range."""

from dataclasses import replace
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import grouped_by_tier, in_time_order, parse_span, span_text, to_sample
from pcgcore.formats.text import read_text
from pcgcore.spans import Span, Tiers

_RANGE_DETAILS = ("low Hz", "high Hz")
_RANGE_LINE_START = "\\"
_NO_FREQUENCY = "-1"


def audacity_text(tiers: Tiers, rate: float, length: int) -> str:
    """Return the text of a label file, with times in seconds. A beat is written as a point."""
    lines = []
    for tier, span in in_time_order(tiers):
        other_details = {name: value for name, value in span.details.items() if name not in _RANGE_DETAILS}
        text = span_text(tier, replace(span, details=other_details))
        end = span.start if tier == "beats" else span.end
        lines.append(f"{span.start / rate:.6f}\t{end / rate:.6f}\t{text}\n")
        if any(name in span.details for name in _RANGE_DETAILS):
            low, high = (span.details.get(name, _NO_FREQUENCY) for name in _RANGE_DETAILS)
            lines.append(f"{_RANGE_LINE_START}\t{low}\t{high}\n")
    return "".join(lines)


def read_audacity(path: Path, rate: float, length: int) -> Tiers:
    """Return a label file's spans, in samples at `rate` Hz, each in the tier that its text suggests."""
    spans: list[tuple[str, Span]] = []
    for line, text in enumerate(read_text(path, sure=True).split("\n"), 1):
        cells = text.split(maxsplit=2)
        if not cells:
            continue
        try:
            if cells[0] == _RANGE_LINE_START:
                tier, span = spans[-1]
                spans[-1] = (tier, _with_frequency_range(span, cells[1:]))
            else:
                start = to_sample(cells[0], rate)
                end = to_sample(cells[1], rate)
                if end < start:
                    raise FormatError(f"{path}: the label on line {line} ends before it starts.")
                label = cells[2] if len(cells) > 2 else ""
                spans.append(parse_span(start, end, label))
        except (ValueError, IndexError) as error:
            raise FormatError(f"{path}: line {line} is not an Audacity label (start, end and text).") from error
    return grouped_by_tier(spans)


def _with_frequency_range(span: Span, low_and_high: list[str]) -> Span:
    details = dict(span.details)
    for name, cell in zip(_RANGE_DETAILS, low_and_high, strict=True):
        hertz = float(cell.replace(",", "."))
        if hertz >= 0:  # -1 means none
            details[name] = f"{hertz:.10g}"
    return replace(span, details=details)

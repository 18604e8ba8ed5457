"""Audacity's label files: start, end and text, and perhaps a second line with a frequency range."""

from dataclasses import replace
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import gathered, in_order, parse_span, span_text, to_sample
from pcgcore.formats.text import read_text
from pcgcore.spans import Span, Tiers

_RANGE = ("low Hz", "high Hz")


def audacity_text(tiers: Tiers, rate: float, length: int) -> str:
    lines = []
    for tier, span in in_order(tiers):
        others = {key: value for key, value in span.details.items() if key not in _RANGE}
        end = span.start if tier == "beats" else span.end
        lines.append(f"{span.start / rate:.6f}\t{end / rate:.6f}\t{span_text(tier, replace(span, details=others))}\n")
        if len(others) < len(span.details):
            lines.append("\t".join(["\\", *(span.details.get(key, "-1") for key in _RANGE)]) + "\n")
    return "".join(lines)


def read_audacity(path: Path, rate: float, length: int) -> Tiers:
    spans: list[tuple[str, Span]] = []
    for line, text in enumerate(read_text(path, sure=True).split("\n"), 1):
        if not (cells := text.split(None, 2)):
            continue
        try:
            if cells[0] == "\\":
                hertz = {key: float(cell.replace(",", ".")) for key, cell in zip(_RANGE, cells[1:], strict=True)}
                tier, span = spans.pop()
                given = {key: f"{value:.10g}" for key, value in hertz.items() if value >= 0}  # -1 means none
                spans.append((tier, replace(span, details={**span.details, **given})))
            else:
                start, end = to_sample(cells[0], rate), to_sample(cells[1], rate)
                if end < start:
                    raise FormatError(f"{path}: the label on line {line} ends before it starts.")
                spans.append(parse_span(start, end, "".join(cells[2:])))
        except (ValueError, IndexError) as error:
            raise FormatError(f"{path}: line {line} is not an Audacity label (start, end and text).") from error
    return gathered(spans)

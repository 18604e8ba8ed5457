"""Praat's TextGrid, in its long and its short form. Both are the same values, with or without their names."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import grouped_by_tier, parse_span, span_text, to_sample
from pcgcore.formats.text import read_text
from pcgcore.spans import TIER_NAMES, Span, Tiers

# The values are the strings and the numbers. Indices and comments are matched so that their digits are passed over.
_TOKEN = re.compile(
    r"""
    "(?P<string>(?:[^"]|"")*)"                    # in quotes, with a quote inside it doubled
    | \[\s*\d*\s*\]                               # an index, as in item [1]
    | ![^\n]*                                     # a comment
    | (?<![^\s=])(?P<number>[-+]?\.?\d[^\s"]*)    # after a space or an equals sign
    """,
    re.VERBOSE,
)
_INDENT = "    "


class _Layer(NamedTuple):
    """One of Praat's tiers, which holds spans of one of ours that do not overlap."""

    name: str
    tier: str
    spans: list[Span]


class _Interval(NamedTuple):
    start: int
    end: int
    text: str


class _Lines:
    """A TextGrid's lines, as they are written. The short form leaves out headings, names and indents."""

    def __init__(self, *, short: bool) -> None:
        self.short = short
        self.lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]

    def add_heading(self, depth: int, heading: str) -> None:
        if not self.short:
            self.lines.append(_INDENT * depth + heading)

    def add_value(self, depth: int, name: str, value: str | float) -> None:
        text = _quoted(value) if isinstance(value, str) else repr(value)
        self.lines.append(text if self.short else f"{_INDENT * depth}{name} = {text} ")


def textgrid_text(tiers: Tiers, rate: float, length: int, *, short: bool = False) -> str:
    """Return the text of a TextGrid for a recording of `length` samples at `rate` Hz.

    Spans that overlap go on a further tier, such as "events 2", since one of Praat's tiers cannot hold them.
    """
    layers = []
    for tier, spans in tiers.items():
        for number, layer_spans in enumerate(_without_overlaps(spans), 1):
            name = tier if number == 1 else f"{tier} {number}"
            layers.append(_Layer(name, tier, layer_spans))
    if not layers:  # a TextGrid has at least one tier
        layers.append(_Layer("states", "states", []))

    grid = _Lines(short=short)
    grid.add_value(0, "xmin", 0)
    grid.add_value(0, "xmax", length / rate)
    grid.lines.append("<exists>" if short else "tiers? <exists> ")
    grid.add_value(0, "size", len(layers))
    grid.add_heading(0, "item []: ")
    for number, layer in enumerate(layers, 1):
        grid.add_heading(1, f"item [{number}]:")
        _write_layer(grid, layer, rate, length)
    return "\n".join(grid.lines) + "\n"


def read_textgrid(path: Path, rate: float, length: int) -> Tiers:
    """Return a TextGrid's spans by tier, in samples at `rate` Hz.

    A tier named like one of ours keeps its spans. In any other, each span goes where its label suggests.
    """
    values = _values(read_text(path, sure=True))
    spans = []
    try:
        file_type = next(values)
        object_class = next(values)
        if not file_type.startswith("ooTextFile") or object_class != "TextGrid":
            raise ValueError(file_type, object_class)
        _skip_time_range(values)
        layer_count = int(next(values, "0"))
        for _ in range(layer_count):
            spans += _read_layer(values, rate)
    except (ValueError, StopIteration) as error:
        raise FormatError(f"{path}: not a whole Praat TextGrid in text form.") from error
    return grouped_by_tier(spans)


def _write_layer(grid: _Lines, layer: _Layer, rate: float, length: int) -> None:
    is_points = layer.tier == "beats" and all(span.end == span.start + 1 for span in layer.spans)
    grid.add_value(2, "class", "TextTier" if is_points else "IntervalTier")
    grid.add_value(2, "name", layer.name)
    grid.add_value(2, "xmin", 0)
    grid.add_value(2, "xmax", length / rate)

    marked = [
        _Interval(span.start, span.end, span_text(layer.tier, span, implied_tier=layer.tier)) for span in layer.spans
    ]
    if is_points:
        grid.add_value(2, "points: size", len(marked))
        for number, point in enumerate(marked, 1):
            grid.add_heading(2, f"points [{number}]:")
            grid.add_value(3, "number", point.start / rate)
            grid.add_value(3, "mark", point.text)
    else:
        intervals = _with_gaps_filled(marked, length)
        grid.add_value(2, "intervals: size", len(intervals))
        for number, interval in enumerate(intervals, 1):
            grid.add_heading(2, f"intervals [{number}]:")
            grid.add_value(3, "xmin", interval.start / rate)
            grid.add_value(3, "xmax", interval.end / rate)
            grid.add_value(3, "text", interval.text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _without_overlaps(spans: list[Span]) -> list[list[Span]]:
    """Deal the spans into lists in which none overlap. Each goes into the first list that has room for it."""
    layers: list[list[Span]] = []
    for span in sorted(spans, key=lambda span: span.start):
        layer_with_room = next((layer for layer in layers if layer[-1].end <= span.start), None)
        if layer_with_room is None:
            layers.append([span])
        else:
            layer_with_room.append(span)
    return layers


def _with_gaps_filled(marked: list[_Interval], length: int) -> list[_Interval]:
    """Praat's intervals must cover the whole recording, so each gap becomes an interval with no text."""
    intervals = []
    previous_end = 0
    for interval in marked:
        intervals.append(_Interval(previous_end, interval.start, ""))
        intervals.append(interval)
        previous_end = interval.end
    intervals.append(_Interval(previous_end, length, ""))
    return [interval for interval in intervals if interval.start < interval.end]


def _values(text: str) -> Iterator[str]:
    """Yield the file's strings and numbers, which are the same in both forms."""
    for token in _TOKEN.finditer(text):
        if token["string"] is not None:
            yield token["string"].replace('""', '"')
        elif token["number"]:
            yield token["number"]


def _skip_time_range(values: Iterator[str]) -> None:
    next(values)  # xmin
    next(values)  # xmax


def _read_layer(values: Iterator[str], rate: float) -> list[tuple[str, Span]]:
    """Read the next of Praat's tiers, and return (tier, span) for each of its intervals or points that has a text."""
    has_intervals = next(values) == "IntervalTier"
    name = next(values)
    _skip_time_range(values)
    count = int(next(values))

    name_without_number = name.casefold().rstrip(" 0123456789")
    implied_tier = name_without_number if name_without_number in TIER_NAMES else ""
    spans = []
    for _ in range(count):
        start = to_sample(next(values), rate)
        end = to_sample(next(values), rate) if has_intervals else start
        text = next(values)
        if text.strip():
            spans.append(parse_span(start, end, text, implied_tier=implied_tier))
    return spans

"""Praat's TextGrid, in its long and its short form. Both are the same values, with or without their names."""

import re
from collections.abc import Iterator
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import gathered, parse_span, span_text, to_sample
from pcgcore.formats.text import read_text
from pcgcore.spans import TIER_NAMES, Span, Tiers

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|\[\s*\d*\s*\]|![^\n]*|(?<![^\s=])([-+]?\.?\d[^\s"]*)')


def textgrid_text(tiers: Tiers, rate: float, length: int, *, short: bool = False) -> str:
    """Spans that overlap go on a second tier, since an interval tier cannot hold them."""
    layers = [
        (tier, f"{tier} {at + 1}" if at else tier, spans)
        for tier in tiers
        for at, spans in enumerate(_apart(tiers[tier]))
    ]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]

    def put(depth: int, heading: str = "", **values: str | float) -> None:
        if heading and not short:
            lines.append("    " * (depth - 1) + heading)
        for name, value in values.items():
            text = '"' + value.replace('"', '""') + '"' if isinstance(value, str) else repr(value)
            lines.append(text if short else f"{'    ' * depth}{name} = {text} ")

    put(0, xmin=0, xmax=length / rate)
    lines.append("<exists>" if short else "tiers? <exists> ")
    put(0, size=len(layers) or 1)
    put(1, "item []: ")
    for number, (tier, name, spans) in enumerate(layers or [("states", "states", [])], 1):
        points = tier == "beats" and all(span.end == span.start + 1 for span in spans)
        put(
            2,
            f"item [{number}]:",
            **{"class": "TextTier" if points else "IntervalTier"},
            name=name,
            xmin=0,
            xmax=length / rate,
        )
        rows = [(span.start, span.end, span_text(tier, span, implied_tier=tier)) for span in spans]
        rows, noun = (rows, "points") if points else (list(_with_gaps(rows, length)), "intervals")
        put(2, **{f"{noun}: size": len(rows)})  # type: ignore[arg-type]
        for at, (start, end, text) in enumerate(rows, 1):
            if points:
                put(3, f"points [{at}]:", number=start / rate, mark=text)
            else:
                put(3, f"intervals [{at}]:", xmin=start / rate, xmax=end / rate, text=text)
    return "\n".join([*lines, ""])


def read_textgrid(path: Path, rate: float, length: int) -> Tiers:
    """A tier named like one of ours keeps its spans. In any other, each span goes where its label suggests."""
    found = _TOKEN.finditer(read_text(path, sure=True))
    tokens = (one[2] or one[1].replace('""', '"') for one in found if one[1] is not None or one[2])
    spans = []
    try:
        if not next(tokens).startswith("ooTextFile") or next(tokens) != "TextGrid":
            raise ValueError
        next(tokens), next(tokens)
        for _ in range(int(next(tokens, "0"))):
            kind, name, _, _, count = (next(tokens), next(tokens), next(tokens), next(tokens), int(next(tokens)))
            tier = name.casefold().rstrip(" 0123456789")
            for _ in range(count):
                start = to_sample(next(tokens), rate)
                end = to_sample(next(tokens), rate) if kind == "IntervalTier" else start
                if (text := next(tokens)).strip():
                    spans.append(parse_span(start, end, text, implied_tier=tier if tier in TIER_NAMES else ""))
    except (ValueError, StopIteration) as error:
        raise FormatError(f"{path}: not a whole Praat TextGrid in text form.") from error
    return gathered(spans)


def _apart(spans: list[Span]) -> list[list[Span]]:
    layers: list[list[Span]] = []
    for span in sorted(spans, key=lambda span: span.start):
        if (free := next((layer for layer in layers if layer[-1].end <= span.start), None)) is None:
            layers.append(free := [])
        free.append(span)
    return layers


def _with_gaps(rows: list[tuple[int, int, str]], length: int) -> Iterator[tuple[int, int, str]]:
    at = 0
    for row in [*rows, (length, length, "")]:
        yield from (one for one in ((at, row[0], ""), row) if one[0] < one[1])
        at = row[1]

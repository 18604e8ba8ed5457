"""One CSV for all of a dataset's annotations: a row for each span, and for each whole-recording value."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import in_order
from pcgcore.formats.tables import csv_text, read_rows
from pcgcore.formats.text import read_text
from pcgcore.spans import DETAILS, TIER_NAMES, VALUES, Span, Tiers

_COLUMNS = ("recording", "tier", "start_sample", "end_sample", "label")


@dataclass
class Marks:
    values: dict[str, str] = field(default_factory=dict)
    tiers: Tiers = field(default_factory=dict)


def table_text(recordings: Iterable[tuple[str, float, Marks]]) -> str:
    rows: list[list[object]] = []
    for name, rate, marks in recordings:
        rows += [
            [name, part, "", "", value, *[""] * (3 + len(DETAILS))] for part, value in marks.values.items() if value
        ]
        for tier, span in in_order(marks.tiers):
            seconds = (f"{span.start / rate:.6f}", f"{span.end / rate:.6f}")
            rows.append(
                [
                    name,
                    tier,
                    span.start,
                    span.end,
                    span.label,
                    *seconds,
                    span.confidence,
                    *map(span.details.get, DETAILS),
                ]
            )
    return csv_text((*_COLUMNS, "start_seconds", "end_seconds", "confidence", *DETAILS), rows)


def is_annotation_table(path: Path) -> bool:
    try:
        return path.suffix.lower() in (".csv", ".xlsx") and any(_is_header(cells) for _, cells in read_rows(path)[:20])
    except FormatError:
        return False


def read_table(path: Path) -> dict[str, Marks]:
    if path.suffix.lower() == ".csv":
        read_text(path, sure=True)
    rows = read_rows(path)
    first = next((at for at, (_, cells) in enumerate(rows) if _is_header(cells)), None)
    if first is None:
        raise FormatError(f"{path}: it lacks the columns {', '.join(_COLUMNS)}.")
    found: dict[str, Marks] = {}
    header = [_key(cell) for cell in rows[first][1]]
    for line, cells in rows[first + 1 :]:
        row = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
        marks, tier = found.setdefault(row["recording"], Marks()), row["tier"].casefold()
        if tier in VALUES:
            marks.values[tier] = row["label"]
            continue
        if tier not in TIER_NAMES:
            raise FormatError(f"{path}: the tier on line {line} is not one of {', '.join((*TIER_NAMES, *VALUES))}.")
        try:
            start, end = (int(row[edge].removesuffix(".0")) for edge in ("start_sample", "end_sample"))
            confidence = float(row["confidence"].replace(",", ".")) if row.get("confidence") else None
        except ValueError as error:
            raise FormatError(
                f"{path}: line {line} needs whole sample numbers, and a number or nothing as confidence."
            ) from error
        details = {key: row[_key(key)] for key in DETAILS if row.get(_key(key))}
        marks.tiers.setdefault(tier, []).append(Span(start, end, row["label"], confidence, details))
    return found


def _key(heading: str) -> str:
    return heading.casefold().replace(" ", "_")


def _is_header(cells: list[str]) -> bool:
    return set(_COLUMNS) <= set(map(_key, cells))

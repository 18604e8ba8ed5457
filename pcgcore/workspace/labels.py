"""Whose annotations count: a person's latest word, or else the imported one."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy.orm import Session

from db import annotations
from pcgcore.spans import Span


def values_that_count(session: Session, dataset_id: int, part: str) -> dict[int, str]:
    """Return a whole-recording value, such as the label, by recording ID. A cleared value is no value."""
    rows = _people_last(annotations.current_in_dataset(session, dataset_id, part))
    return {row.recording_id: row.value for row in rows if row.value}


def spans_that_count(
    session: Session, dataset_id: int, tier: str, *, imported: bool, up_to: int | None = None
) -> dict[int, list[Span]]:
    """Return a tier by recording ID. Imported spans count only on request, because a new recording has none."""
    kind = None if imported else annotations.PERSON
    rows = _people_last(annotations.current_in_dataset(session, dataset_id, tier, kind=kind, up_to=up_to))
    return {row.recording_id: spans_from_json(row.spans) for row in rows}


def spans_to_json(spans: Iterable[Span]) -> list[Any]:
    """The stored form: [start, end, label], then the confidence of an automatic mark."""
    return [
        [span.start, span.end, span.label, span.confidence][: 3 if span.confidence is None else 4] for span in spans
    ]


def spans_from_json(rows: list[Any] | None) -> list[Span]:
    return [Span(*row) for row in rows or []]


def _people_last(rows: Iterable[Any]) -> list[Any]:
    return sorted(rows, key=lambda row: row.author_kind == annotations.PERSON)

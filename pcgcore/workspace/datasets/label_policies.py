"""Whose annotations count, when several people have given theirs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy.orm import Session

from db import annotations
from db.annotations import FINAL, IMPORT, PERSON
from db.memo import RecordingIds, remembered_by_recording
from pcgcore.errors import TaskError
from pcgcore.evaluation.agreement import majority, merge_spans
from pcgcore.spans import Span

LATEST = "latest"
ONE_PERSON = "person:"
POLICIES = {
    LATEST: "The adjudicated label, or else the latest person's, or else the imported one",
    "imported": "The labels that came with the dataset",
    "majority": "What more than half of the annotators gave",
    "adjudicated": "The adjudicated label, or else one that all annotators agree on",
}


def values_that_count(session: Session, dataset_id: int, part: str, policy: str = LATEST) -> dict[int, str]:
    """Return a whole-recording value, such as the label, by recording ID. A cleared value is no value."""

    def read(among: RecordingIds) -> dict[int, str]:
        rows = [row for row in annotations.current_in_dataset(session, dataset_id, part, among=among) if row.value]
        values = {}
        for number, counted in _counted(rows, policy).items():
            given = [row.value for row in counted]
            values[number] = given[0] if len(set(given)) == 1 else majority(given) if policy == "majority" else ""
        return {number: value for number, value in values.items() if value}

    return remembered_by_recording(session, dataset_id, ("values", part, policy), read)


def spans_that_count(
    session: Session, dataset_id: int, tier: str, *, imported: bool, policy: str = LATEST, up_to: int | None = None
) -> dict[int, list[Span]]:
    """Return a tier by recording ID, merged where several people's counts.

    Imported spans count only on request, because a new recording has none. They then fill in for people's.
    """
    rows = annotations.current_in_dataset(session, dataset_id, tier, imported=imported, up_to=up_to)
    found = {}
    for number, counted in (_counted(rows, "imported") | _counted(rows, policy)).items():
        versions = [spans_from_json(row.spans) for row in counted]
        found[number] = versions[0] if len(versions) == 1 else merge_spans(versions, tier, counted[0].sample_rate)
    return found


def check_policy(session: Session, dataset_id: int, policy: str) -> None:
    if policy in POLICIES:
        return
    if policy not in (people := [ONE_PERSON + name for name in annotations.people(session, dataset_id)]):
        raise TaskError(f"Labels cannot come from {policy!r}; choose from {', '.join((*POLICIES, *people))}.")


def spans_to_json(spans: Iterable[Span]) -> list[Any]:
    """The stored form: [start, end, label], then the confidence of an automatic mark, then any details."""
    rows = ([span.start, span.end, span.label, span.confidence, dict(span.details)] for span in spans)
    return [row if row[4] else row[: 3 if row[3] is None else 4] for row in rows]


def spans_from_json(rows: Sequence[Any] | None) -> list[Span]:
    return [Span(*row) for row in rows or []]


def _counted(rows: Iterable[Any], policy: str) -> dict[int, list[Any]]:
    """Return, for each recording, the rows that have a say. `rows` come oldest first."""
    kinds: dict[int, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        kinds[row.recording_id][row.author_kind].append(row)
    counted = {}
    for number, by in kinds.items():
        if policy == LATEST:
            counted[number] = (by[FINAL] or by[PERSON] or by[IMPORT])[-1:]
        elif policy == "imported":
            counted[number] = by[IMPORT][-1:]
        elif policy == "adjudicated":
            counted[number] = by[FINAL][-1:] or by[PERSON]
        else:
            counted[number] = [row for row in by[PERSON] if policy in ("majority", ONE_PERSON + row.author)]
    return {number: found for number, found in counted.items() if found}

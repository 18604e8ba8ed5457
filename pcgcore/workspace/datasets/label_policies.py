"""Whose annotations count, when several people have given theirs.

A policy is one of POLICIES, or "person:NAME" for one annotator's work alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy.orm import Session

from db import annotations
from db.annotations import FINAL, IMPORT, PERSON, CurrentVersion
from db.memo import RecordingIds, remembered_by_recording
from pcgcore.errors import TaskError
from pcgcore.evaluation.agreement import majority, merge_spans
from pcgcore.spans import COMBINED, VALUES, Span

LATEST = "latest"
ONE_PERSON = "person:"
IMPORTED = "(imported)"  # in the place of an annotator's name, for the dataset's own annotations
ADJUDICATED = " (adjudicated)"  # after the name of whoever made a final version
POLICIES = {
    LATEST: "The adjudicated label, or else the latest person's, or else the imported one",
    "imported": "The labels that came with the dataset",
    "majority": "What more than half of the annotators gave",
    "adjudicated": "The adjudicated label, or else one that all annotators agree on",
}

# [start, end, label], then the confidence of an automatic mark, then any details.
StoredSpan = list[Any]


def values_that_count(session: Session, dataset_id: int, part: str, policy: str = LATEST) -> dict[int, str]:
    """Return a whole-recording value, such as the label, by recording ID. A cleared value is no value."""

    def read(among: RecordingIds) -> dict[int, str]:
        versions = annotations.current_in_dataset(session, dataset_id, part, among=among)
        not_cleared = [version for version in versions if version.value]
        values = {}
        for recording_id, counted in _versions_that_count(not_cleared, policy).items():
            value = _common_value([version.value for version in counted], policy)
            if value:
                values[recording_id] = value
        return values

    return remembered_by_recording(session, dataset_id, ("values", part, policy), read)


def spans_that_count(
    session: Session, dataset_id: int, tier: str, *, imported: bool, policy: str = LATEST, up_to: int | None = None
) -> dict[int, list[Span]]:
    """Return a tier's spans by recording ID. Where several people's spans count, they are merged.

    Imported spans count only with `imported`, because a new recording has none. They then fill in for people's.
    With `up_to`, annotations after the one with that ID are ignored.
    """
    versions = annotations.current_in_dataset(session, dataset_id, tier, imported=imported, up_to=up_to)
    by_recording = _versions_that_count(versions, "imported") | _versions_that_count(versions, policy)
    spans = {}
    for recording_id, counted in by_recording.items():
        span_lists = [spans_from_json(version.spans) for version in counted]
        if len(span_lists) == 1:
            spans[recording_id] = span_lists[0]
        else:
            spans[recording_id] = merge_spans(span_lists, tier, counted[0].sample_rate)
    return spans


def authors_that_count(session: Session, dataset_id: int, part: str, policy: str) -> dict[int, str]:
    """Return whose version of a value or a tier counts, in words, by recording ID. It credits what an export holds."""
    versions = annotations.current_in_dataset(session, dataset_id, part)
    if part in VALUES:
        versions = [version for version in versions if version.value]
    by_recording = _versions_that_count(versions, "imported") | _versions_that_count(versions, policy)
    authors = {}
    for recording_id, counted in by_recording.items():
        if part in VALUES:  # those who were outvoted did not give it
            value = _common_value([version.value for version in counted], policy)
            counted = [version for version in counted if version.value == value]
        authors[recording_id] = COMBINED.join(sorted(_credit(version) for version in counted))
    return authors


def check_policy(session: Session, dataset_id: int, policy: str) -> None:
    """Raise TaskError unless the policy is a known one, or names someone who has annotated in the dataset."""
    if policy in POLICIES:
        return
    personal = [ONE_PERSON + name for name in annotations.people(session, dataset_id)]
    if policy not in personal:
        choices = ", ".join([*POLICIES, *personal])
        raise TaskError(f"Labels cannot come from {policy!r}; choose from {choices}.")


def spans_to_json(spans: Iterable[Span]) -> list[StoredSpan]:
    """Return spans in the form in which they are stored and sent to the editor."""
    stored: list[StoredSpan] = []
    for span in spans:
        if span.details:
            stored.append([span.start, span.end, span.label, span.confidence, dict(span.details)])
        elif span.confidence is not None:
            stored.append([span.start, span.end, span.label, span.confidence])
        else:
            stored.append([span.start, span.end, span.label])
    return stored


def spans_from_json(rows: Sequence[Sequence[Any]] | None) -> list[Span]:
    """Return the spans that `spans_to_json` wrote. None gives an empty list."""
    return [Span(*row) for row in rows or []]


def _credit(version: CurrentVersion) -> str:
    if version.author_kind == IMPORT:
        return IMPORTED
    return version.author + ADJUDICATED if version.author_kind == FINAL else version.author


def _common_value(values: list[str], policy: str) -> str:
    """Return the value that all gave, or that most gave if the policy allows that, or else ""."""
    if len(set(values)) == 1:
        return values[0]
    return majority(values) if policy == "majority" else ""


def _versions_that_count(versions: Iterable[CurrentVersion], policy: str) -> dict[int, list[CurrentVersion]]:
    """Return the versions that have a say, by recording ID. `versions` must come oldest first."""
    grouped: dict[int, dict[str, list[CurrentVersion]]] = defaultdict(lambda: defaultdict(list))
    for version in versions:
        grouped[version.recording_id][version.author_kind].append(version)

    by_recording = {}
    for recording_id, by_kind in grouped.items():
        # The slice [-1:] keeps the newest version, if there is one.
        if policy == LATEST:
            counted = by_kind[FINAL][-1:] or by_kind[PERSON][-1:] or by_kind[IMPORT][-1:]
        elif policy == "imported":
            counted = by_kind[IMPORT][-1:]
        elif policy == "adjudicated":
            counted = by_kind[FINAL][-1:] or by_kind[PERSON]
        elif policy == "majority":
            counted = by_kind[PERSON]
        else:
            counted = [version for version in by_kind[PERSON] if policy == ONE_PERSON + version.author]
        if counted:
            by_recording[recording_id] = counted
    return by_recording

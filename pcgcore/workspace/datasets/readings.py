"""The reading that counts for each of a dataset's recordings. `settling.py` has the rule."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy.orm import Session

from db import annotations
from db.batches import in_batches
from db.memo import RecordingIds, remembered_by_recording
from pcgcore.spans import TIER_NAMES, VALUES
from pcgcore.workspace.datasets.settling import AllWork, Reading, settle


class Answers(NamedTuple):
    """What the tables show of a reading. It is small enough to keep in memory for every recording."""

    label: str
    finding: str
    quality: str
    finding_is_open: bool


def work_in(
    session: Session,
    dataset_id: int,
    *,
    imported_marks: bool,
    tiers: Sequence[str] = TIER_NAMES,
    up_to: int | None = None,
    among: RecordingIds = None,
    repeats: bool = False,
) -> dict[int, AllWork]:
    """Return everyone's work by recording ID: the values, the events, on which a finding can rest, and the `tiers`.

    Imported marks are read only on request, because a new recording has none. With `up_to`, annotations after the one
    with that ID are ignored. With `repeats`, the readers' second readings come in the place of all other work.
    """
    parts = [*VALUES, "events", *tiers]
    work: dict[int, AllWork] = defaultdict(AllWork)
    for version in annotations.current_in_dataset(
        session, dataset_id, parts, imported_marks=imported_marks, up_to=up_to, among=among, repeats=repeats
    ):
        work[version.recording_id].add(version)
    return dict(work)


def readings_in(
    session: Session,
    dataset_id: int,
    policy: str,
    *,
    imported_marks: bool,
    tiers: Sequence[str] = TIER_NAMES,
    up_to: int | None = None,
) -> dict[int, Reading]:
    """Return the reading that counts under a policy, by recording ID. The options are those of `work_in`."""
    work = work_in(session, dataset_id, imported_marks=imported_marks, tiers=tiers, up_to=up_to)
    return {recording_id: settle(everyone, policy) for recording_id, everyone in work.items()}


def answers_in(session: Session, dataset_id: int, policy: str) -> dict[int, Answers]:
    """Return the Answers of the reading that counts under a policy, by recording ID. It is shared: do not alter it."""

    def read(among: RecordingIds) -> dict[int, Answers]:
        answers = {}
        for recording_id, everyone in work_in(session, dataset_id, imported_marks=False, tiers=(), among=among).items():
            reading = settle(everyone, policy)
            label, finding, quality = (reading.values.get(part, "") for part in ("label", "finding", "quality"))
            answers[recording_id] = Answers(label, finding, quality, reading.finding_is_open)
        return answers

    return remembered_by_recording(session, dataset_id, ("answers", policy), read)


def labels_in(session: Session, dataset_id: int, policy: str) -> dict[int, str]:
    """Return the label that counts under a policy, for each recording that has one."""
    return {number: answer.label for number, answer in answers_in(session, dataset_id, policy).items() if answer.label}


def verdicts_in(session: Session, dataset_id: int, policy: str) -> dict[int, str]:
    """Return the verdict on quality that overrules the screener's, for each recording that has one."""
    answers = answers_in(session, dataset_id, policy)
    return {number: answer.quality for number, answer in answers.items() if answer.quality}


def marks_changed(session: Session, dataset_id: int, policy: str, since: int) -> set[int]:
    """Return the recordings whose marks were edited after annotation `since`, or overruled or upheld by an answer."""
    changed = annotations.tiers_changed(session, dataset_id, since)
    answered = annotations.edited_since(session, dataset_id, since) - changed
    if answered:  # an answer bears only on marks that someone has made
        answered &= annotations.tiers_changed(session, dataset_id, 0)
    for among in in_batches(sorted(answered)):
        then = work_in(session, dataset_id, imported_marks=False, up_to=since, among=among)
        for recording_id, now in work_in(session, dataset_id, imported_marks=False, among=among).items():
            if settle(now, policy).tiers != settle(then.get(recording_id, AllWork()), policy).tiers:
                changed.add(recording_id)
    return changed

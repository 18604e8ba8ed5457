"""Erase a patient: their audio, annotations, cached features, and every mention that runs and jobs keep."""

import re
import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from db import catalog, jobs, models, runs
from db.database import DatabaseError
from pcgcore.errors import StorageError, WorkspaceError
from pcgcore.formats.text import folded, tidy
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.location import DATABASE
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.lookup import find_dataset
from pcgcore.workspace.models.training import models_of_runs

ERASED = "(erased)"


@dataclass(frozen=True)
class Erasure:
    recordings: list[tuple[str, str, str]]  # dataset, recording, patient
    runs: list[int]  # which keep their scores, without the names
    models: list[str]  # saved from those runs, and removed, since they hold the training features
    namesakes: list[str]  # datasets in which the same ID stays, since nothing shows that it is the same person
    left: list[str]  # copies of the database from before a migration, which only you can give up

    @property
    def notes(self) -> list[str]:
        lines: dict[str, Sequence[object]] = {
            "The same ID stays in these datasets; if it is the same person, erase them there too": self.namesakes,
            "These runs keep their scores without the patient's ID and file names, and cannot be repeated": self.runs,
            "These saved models hold the patient's features, and go too": self.models,
            "These copies from before an upgrade still hold the annotations; delete them yourself": self.left,
        }
        return [
            *(f"{text}: {', '.join(map(str, found))}." for text, found in lines.items() if found),
            "Converted or cut copies of the audio are not found; the dataset's audit lists them.",
            "Backups, exports and the files that were imported are not changed. Importing those again undoes this.",
        ]


def erase_patient(
    workspace: Workspace, dataset: str, patient: str = "", *, recordings: Sequence[str] = (), preview: bool = False
) -> Erasure:
    """Erase a patient's recordings, or the named ones, for good, with their copies in every other dataset.

    With `preview`, only return what would go. Backups and exports that were made before still hold them.
    """
    with transaction(workspace, write=not preview, right=Right.ADMINISTER) as session:
        chosen, orphans = _chosen(session, dataset, patient, recordings)
        rows = _with_copies(session, chosen + catalog.copies_of(session, [use.digest for use in orphans]))
        frozen = runs.uses_of(session, list({row.digest for row in rows} | {use.digest for use in orphans}))
        names, run_ids = catalog.dataset_names(session), sorted({use.run_id for use in frozen})
        saved = models_of_runs(workspace, set(run_ids))
        ids = {row.patient for row in rows if patient and folded(row.patient) == folded(patient)}
        erasure = Erasure(
            sorted((names[row.dataset_id], row.name, row.patient) for row in rows),
            run_ids,
            [path.name for path in saved],
            sorted({names[row.dataset_id] for row in catalog.recordings_of_patients(session, ids) if row not in rows}),
            sorted(map(str, workspace.path.glob(f"{Path(DATABASE).stem}-format-*.sqlite"))),
        )
        if preview:
            return erasure
        if busy := jobs.at_work(session):
            raise WorkspaceError(f"The job {busy[0].title!r} is still at work; wait for it, or cancel it.")
        words = {word for row in rows for word in (row.name, row.patient, Path(row.origin).stem)}
        words |= {word for use in frozen for word in (use.name, use.patient)}
        words.discard("")
        _anonymise(session, frozen, words)
        _forget_in_jobs(session, {one[0] for one in erasure.recordings}, set(run_ids), words)
        for name, count in (Counter(one[0] for one in erasure.recordings) or {dataset: 0}).items():
            note(session, "erase", name, f"recordings: {count}; runs: {len(run_ids)}")
        for row in rows:
            session.delete(row)
        session.flush()
        # Files go before the commit: if this is interrupted, the patient can still be found and erased again.
        _sweep(workspace, catalog.digests_in_use(session), saved)
    try:
        workspace._database.purge()
    except DatabaseError as error:
        raise StorageError(f"The patient is erased, but the database could not be compacted: {error}") from error
    return erasure


def _chosen(
    session: Session, dataset: str, patient: str, names: Sequence[str]
) -> tuple[list[models.Recording], list[models.RunRecording]]:
    """Return the dataset's recordings that are meant, and those that only runs remember since it was deleted."""
    if not (patient := folded(patient)) and not names:
        raise WorkspaceError("Name the patient, or the recordings, to erase.")
    orphans, rows = runs.orphans_of(session, tidy(dataset)), []
    if not orphans or catalog.dataset_named(session, tidy(dataset)):
        rows = list(catalog.recordings_in(session, find_dataset(session, dataset).id))
    known = [(row.name, folded(row.patient)) for row in rows] + [(use.name, folded(use.patient)) for use in orphans]
    if missing := set(names) - {name for name, _ in known}:
        raise WorkspaceError(f"There is no recording {min(missing)!r} in {dataset!r}.")
    if patient and all(patient != own for _, own in known):
        raise WorkspaceError(f"There is no patient {patient!r} in {dataset!r}.")

    def meant(one: models.Recording | models.RunRecording) -> bool:
        return one.name in names or "" != patient == folded(one.patient)

    return list(filter(meant, rows)), list(filter(meant, orphans))


def _with_copies(session: Session, rows: list[models.Recording]) -> list[models.Recording]:
    """Add the same audio anywhere. Where a copy has the same patient ID, that ID's other recordings there go too.

    The same ID alone proves nothing: two clinics both have a patient 001.
    """
    whole = {row.patient for row in rows if row.patient and set(_of_patient(session, row)) <= set(rows)}
    found = set(rows)
    while True:
        copies = set(catalog.copies_of(session, list({row.digest for row in found})))
        more = copies | {one for row in copies if row.patient in whole for one in _of_patient(session, row)}
        if more == found:
            return list(found)
        found = more


def _of_patient(session: Session, row: models.Recording) -> Sequence[models.Recording]:
    return [one for one in catalog.recordings_of_patients(session, {row.patient}) if one.dataset_id == row.dataset_id]


def _anonymise(session: Session, frozen: list[models.RunRecording], words: set[str]) -> None:
    """A run keeps each label and prediction, or its scores could no longer be checked."""
    for use in frozen:
        run = session.get_one(models.Run, use.run_id)
        run.marks = run.marks and {at: tiers for at, tiers in run.marks.items() if at != str(use.position)}
        use.name, use.digest, use.recording_id = f"{ERASED} {use.position + 1}", "", None
        use.patient, use.facts = use.patient and f"{ERASED} {use.group + 1}", dict.fromkeys(use.facts, "")
    for run in (session.get_one(models.Run, number) for number in {use.run_id for use in frozen}):
        task = run.spec["task"] | {"only": _unlisted(run.spec["task"]["only"], words)}
        run.spec = run.spec | {"task": task, "test_only": _unlisted(run.spec["test_only"], words)}
        named = re.compile(r"\b(recording|patient) (is|not being)\b|has the (recording|patient)", re.IGNORECASE)
        run.notes = [_without(line, words) if named.search(line) else line for line in run.notes]
        for result in runs.results_of(session, run.id):
            result.error = _without(result.error, words)
        for comment in runs.comments_on(session, run.id):
            # An ID such as 7 would take every 7 with it.
            comment.text = _without(comment.text, {word if len(word) > 2 else f"patient {word}" for word in words})


def _forget_in_jobs(session: Session, datasets: set[str], run_ids: set[int], words: set[str]) -> None:
    for job in jobs.recent(session):
        # An audit lists twins in other datasets too. An import that was resumed would bring the patient back.
        if job.kind == "audit" or (
            job.kind == "import" and job.status != "done" and job.arguments["dataset"] in datasets
        ):
            session.delete(job)
        elif job.arguments.get("dataset") in (*datasets, "") or job.arguments.get("run") in run_ids:
            job.message = _without(job.message, words)
            job.arguments = job.arguments | _some(job.arguments, ("path", "options"), words)
            job.result = job.result | _some(job.result, ("skipped", "warnings", "notes"), words)


def _unlisted(only: dict[str, list[str]], words: set[str]) -> dict[str, list[str]]:
    return only | _some(only, [column for column in only if folded(column) in ("recording", "patient")], words)


def _some(values: dict[str, Any], keys: Sequence[str], words: set[str]) -> dict[str, Any]:
    return {key: _without(values[key], words) for key in keys if key in values}


def _without(value: Any, words: set[str]) -> Any:
    if isinstance(value, dict):
        return {_without(key, words): _without(own, words) for key, own in value.items()}
    if isinstance(value, list):
        return [_without(own, words) for own in value]
    if not isinstance(value, str):
        return value
    any_word = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"(?<![^\W_])(?<!\d\.)({any_word})(?![^\W_]|\.\d)", ERASED, value, flags=re.IGNORECASE)


def _sweep(workspace: Workspace, in_use: set[str], saved: list[Path]) -> None:
    """No job is at work, so whatever no recording uses can go: uploads, packages, and what a crash left behind."""
    scratch = [workspace.path / "uploads", workspace.cache / "packages", *workspace.cache.glob("unpacked-*")]
    stored = [path for folder in (workspace.originals, workspace.cache) for path in folder.glob("??/*")]
    for path in (*saved, *scratch, *(path for path in stored if path.name not in in_use)):
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

"""Correct, rename, subset, combine and delete datasets. Finished runs keep their own copy of what they used."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from sqlalchemy.orm import Session

from db import annotations, catalog, copying, jobs, models
from db.annotations import IMPORT
from pcgcore.errors import AccessError, WorkspaceError
from pcgcore.formats.layouts import sheet
from pcgcore.formats.layouts.detect import unify_spellings
from pcgcore.formats.layouts.pattern import apply_pattern
from pcgcore.formats.layouts.plan import Entry, ImportOptions, Plan
from pcgcore.formats.text import tidy
from pcgcore.workspace.annotations.edits import append, checked_value
from pcgcore.workspace.core.access import Right, access_in, add_dataset
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, original_path, transaction
from pcgcore.workspace.curation.import_sources import check_importable
from pcgcore.workspace.datasets.lookup import find_dataset, list_recordings, unused_name

ROLES = ("label", "patient", "source", "site")


@dataclass
class Update:
    """The new values by recording and column, and what could not be matched."""

    changes: dict[str, dict[str, str]]
    warnings: list[str] = field(default_factory=list)


def update_recordings(workspace: Workspace, dataset: str, changes: Mapping[str, Mapping[str, str]]) -> None:
    """Set values by recording and column: `{"rec01": {"patient": "007"}}`. A label replaces the imported one."""
    with transaction(workspace, write=True) as session:
        home = find_dataset(session, dataset)
        rows = {row.name: row for row in catalog.recordings_in(session, home.id)}
        if columns := sorted({tidy(column) for values in changes.values() for column in values}):
            note(
                session, "update", home.name, f"{', '.join(columns)}; recordings: {sum(map(bool, changes.values())):,}"
            )
        for name, values in changes.items():
            if name not in rows:
                raise WorkspaceError(f"There is no recording {name!r} in {dataset!r}.")
            for column, value in values.items():
                if column == "label":
                    append(session, rows[name].id, "label", checked_value("label", value), (IMPORT, IMPORT))
                elif column in ROLES:
                    setattr(rows[name], column, tidy(value))
                else:
                    rows[name].fields = {
                        key: text
                        for key, text in (rows[name].fields | {tidy(column): tidy(value)}).items()
                        if key and text
                    }


def plan_update(workspace: Workspace, dataset: str, options: ImportOptions) -> Update:
    """Return what a new sheet, or a pattern on the imported paths, would change. Nothing is stored."""
    if options.labels:
        check_importable(workspace, options.labels)
    table = list_recordings(workspace, dataset, labels_from="imported")
    with transaction(workspace) as session:
        rows = catalog.recordings_in(session, find_dataset(session, dataset).id)
    labels = dict(zip(table["id"], table["label"], strict=True))
    entries = [
        Entry([Path(row.origin)], labels[row.id], row.patient, row.source, row.site, dict(row.fields)) for row in rows
    ]
    before = [{role: getattr(entry, role) for role in ROLES} | entry.fields for entry in entries]
    plan = Plan(Path(), [], entries, options)
    if options.pattern:
        plan.warnings += [f"{origin}: its name does not fit the pattern." for origin in apply_pattern(plan)]
    if options.labels:
        sheet.describe(plan)
    unify_spellings(plan, {role: table[role].tolist() for role in ROLES})
    changes = {}
    for row, entry, old in zip(rows, entries, before, strict=True):
        new = entry.fields | {role: getattr(entry, role) for role in ROLES}
        if differing := {column: value for column, value in new.items() if value != old.get(column, "")}:
            changes[row.name] = differing
    return Update(changes, plan.rows_without_file + plan.warnings)


def rename_dataset(workspace: Workspace, dataset: str, new_name: str) -> None:
    with transaction(workspace, write=True) as session:
        row = _idle(session, dataset)
        old, row.name = row.name, unused_name(session, new_name)
        note(session, "rename", old, f"to {row.name}")
        for job in jobs.about_dataset(session, old):
            job.arguments = job.arguments | {"dataset": row.name}


def subset_dataset(workspace: Workspace, dataset: str, new_name: str, recordings: Iterable[str]) -> int:
    """Copy the named recordings, with their annotations and verdicts, into a new dataset. Return how many."""
    with transaction(workspace, write=True) as session:
        source, wanted = find_dataset(session, dataset), set(recordings)
        rows = [row for row in catalog.recordings_in(session, source.id) if row.name in wanted]
        if not rows or len(rows) < len(wanted):
            lacking = f"there is no {min(wanted - {row.name for row in rows})!r}" if wanted else "none was chosen"
            raise WorkspaceError(f"A subset needs recordings of {dataset!r}, but {lacking}.")
        copying.copy_recordings(
            session, _new_dataset(session, new_name, [source]).id, [(row, row.name, row.source) for row in rows]
        )
        note(session, "subset", tidy(new_name), f"from {source.name}; recordings: {len(rows):,}")
    return len(rows)


def combine_datasets(workspace: Workspace, datasets: Sequence[str], new_name: str) -> int:
    """Copy several datasets into a new one, and return its size. A recording with no source gets its dataset's name.

    Equal patient IDs stay one patient: wrongly joining two people costs little, and splitting one leaks.
    """
    with transaction(workspace, write=True) as session:
        sources = list(dict.fromkeys(find_dataset(session, name) for name in datasets))
        if len(sources) < 2 or len({source.synthetic for source in sources}) > 1:
            raise WorkspaceError("Combining needs two datasets or more, which are all real or all synthetic.")
        copies: dict[str, tuple[models.Recording, str, str]] = {}
        for source in sources:
            for row in catalog.recordings_in(session, source.id):
                names = (f"{row.name} ({number})" if number > 1 else row.name for number in count(1))
                name = next(name for name in names if name not in copies or copies[name][0].digest == row.digest)
                copies.setdefault(name, (row, name, row.source or source.name))
        copying.copy_recordings(session, _new_dataset(session, new_name, sources).id, list(copies.values()))
        note(session, "combine", tidy(new_name), f"from {', '.join(source.name for source in sources)}")
    return len(copies)


def delete_dataset(workspace: Workspace, dataset: str) -> None:
    """Remove a dataset, its annotations, and the files that no other dataset uses. Its runs keep their scores."""
    with transaction(workspace, write=True) as session:
        row = _idle(session, dataset)
        if set(annotations.people(session, row.id)) - {workspace.author} and not access_in(session).may(
            Right.ADMINISTER
        ):
            raise AccessError(f"Other people have annotated {row.name!r}, so only an admin can delete it.")
        digests = catalog.digests_in_use(session, row.id)
        note(session, "delete", row.name)
        for job in jobs.about_dataset(session, row.name):
            job.arguments = job.arguments | {"dataset": ""}
        session.delete(row)
    remove_unused(workspace, digests)


def remove_unused(workspace: Workspace, digests: set[str]) -> None:
    with transaction(workspace, write=True) as session:  # the lock keeps an import from taking them up meanwhile
        for digest in digests - catalog.digests_in_use(session):
            original_path(workspace.originals, digest).unlink(missing_ok=True)
            shutil.rmtree(original_path(workspace.cache, digest), ignore_errors=True)


def _idle(session: Session, name: str) -> models.Dataset:
    row = find_dataset(session, name)
    if busy := jobs.at_work_on(session, row):
        raise WorkspaceError(f"The job {busy.title!r} is still at work; wait for it, or cancel it.")
    return row


def _new_dataset(session: Session, name: str, sources: Sequence[models.Dataset]) -> models.Dataset:
    credit = " ".join(dict.fromkeys(source.credit for source in sources if source.credit))
    about = {"synthetic": sources[0].synthetic, "credit": credit, "settings": sources[0].settings}
    return add_dataset(session, models.Dataset(name=unused_name(session, name), **about))

"""Attach annotation files that came without their recordings to recordings that a dataset already has."""

from collections.abc import Iterator
from pathlib import Path

from db.annotations import IMPORT, PERSON
from pcgcore.errors import FormatError, PcgError
from pcgcore.formats.annotations.files import fitted, read_annotations
from pcgcore.formats.annotations.table import Marks, read_table
from pcgcore.formats.layouts.plan import Plan, printable
from pcgcore.spans import Span
from pcgcore.workspace.annotations.edits import append, checked_value
from pcgcore.workspace.annotations.exports import file_stems
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import Workspace, access_of, transaction
from pcgcore.workspace.curation.intake import ImportReport
from pcgcore.workspace.datasets.lookup import all_recordings, list_datasets
from pcgcore.workspace.datasets.recordings import Recording


def attach_annotations(workspace: Workspace, plan: Plan, report: ImportReport, annotator: str) -> None:
    """They count as imported, or as the work of `annotator` if one is named."""
    if not (plan.loose_annotations or plan.annotation_tables) or all(
        one.name != report.dataset for one in list_datasets(workspace)
    ):
        return
    if annotator:  # it is stored as that person's own work
        access_of(workspace).require(Right.ANNOTATE if annotator == workspace.author else Right.ADMINISTER)
    recordings = all_recordings(workspace, report.dataset)
    known = dict(zip(file_stems(one.name for one in recordings), recordings, strict=True)) | {
        one.name: one for one in recordings
    }
    annotated = set()
    for recording, marks in _found(plan, {name.casefold(): one for name, one in known.items()} | known, report):
        with transaction(workspace, write=True) as session:
            parts: dict[str, str | list[Span]] = {**marks.values, **marks.tiers}
            for part, content in parts.items():
                append(session, recording.id, part, content, (PERSON, annotator) if annotator else (IMPORT, IMPORT))
        annotated.add(recording.id)
    report.annotated = len(annotated)


def _found(plan: Plan, known: dict[str, Recording], report: ImportReport) -> Iterator[tuple[Recording, Marks]]:
    wanted: list[tuple[str, Path, Marks | None]] = [
        (printable(path.stem), path, None) for path in plan.loose_annotations
    ]
    for path in plan.annotation_tables:
        try:
            wanted += [(name, path, marks) for name, marks in read_table(path).items()]
        except FormatError as error:
            report.skipped.append(str(error))
    for name, path, marks in wanted:
        if (recording := known.get(name) or known.get(name.casefold())) is None:
            if not plan.entries or marks:  # beside recordings, a stray text file is no cause for remark
                report.skipped.append(f"{path}: the dataset has no recording {name!r}.")
            continue
        try:
            if marks is None:
                yield recording, Marks({}, read_annotations(path, recording.rate, recording.length))
            else:
                values = {part: checked_value(part, value) for part, value in marks.values.items()}
                yield recording, Marks(values, fitted(marks.tiers, recording.rate, recording.length, path))
        except PcgError as error:
            report.skipped.append(str(error) if isinstance(error, FormatError) else f"{path}: {error}")

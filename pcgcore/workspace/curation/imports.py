"""Bring recordings into a dataset from a folder, a zip, one file, an upload or PhysioNet."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.detect import plan_import, unify_spellings
from pcgcore.formats.layouts.plan import ImportOptions, Plan
from pcgcore.formats.physionet import download, find_public
from pcgcore.formats.sheets import UnclearSheetError, sheet_rank
from pcgcore.formats.tables import TABLE_SUFFIXES
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace, checked_author
from pcgcore.workspace.curation.attaching import attach_annotations
from pcgcore.workspace.curation.dataset_changes import ROLES, plan_update, update_recordings
from pcgcore.workspace.curation.import_sources import Source, check_importable, import_folders, is_upload, opened
from pcgcore.workspace.curation.intake import ImportReport, store_plan
from pcgcore.workspace.datasets.lookup import checked_name, list_datasets


@dataclass
class Preview:
    """What an import would do. With a `problem`, only the sheet's `headings` may be known."""

    layout: str = ""
    recordings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["file", *ROLES]))
    tables: list[str] = field(default_factory=list)  # that could be the sheet
    sheet: str = ""
    headings: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    rows_without_file: list[str] = field(default_factory=list)
    files_without_row: list[str] = field(default_factory=list)
    likely: dict[str, str] = field(default_factory=dict)  # a row's name: the file that it may mean
    notes: list[str] = field(default_factory=list)
    problem: str = ""


def import_dataset(
    workspace: Workspace,
    path: str | Path,
    *,
    name: str,
    labels: str | Path | None = None,
    columns: Mapping[str, Sequence[str]] | None = None,
    matches: Mapping[str, str] | None = None,
    pattern: str = "",
    rate: float | None = None,
    signal: str = "",
    synthetic: bool = False,
    annotator: str = "",
    progress: Progress = silent,
) -> ImportReport:
    """Add recordings to the dataset `name`, which is created if need be. Importing again adds nothing twice.

    docs/data.md explains the options. A sheet or annotation files without recordings update the dataset's own, the
    annotations as the work of `annotator` if one is named.
    """
    options = make_options(labels=labels, columns=columns, matches=matches, pattern=pattern, rate=rate, signal=signal)
    job = start_import(workspace, path, name, options, synthetic=synthetic, annotator=annotator, background=False)
    return ImportReport(**perform(workspace, job, work, progress))


def fetch_dataset(workspace: Workspace, public: str, *, name: str = "", progress: Progress = silent) -> ImportReport:
    """Download "physionet2016", "circor" or "mitdb", and import it. An interrupted download goes on where it was."""
    return ImportReport(**perform(workspace, start_fetch(workspace, public, name, background=False), work, progress))


def make_options(**given: Any) -> ImportOptions:
    try:
        return ImportOptions.model_validate({key: value for key, value in given.items() if value not in (None, "")})
    except ValidationError as error:
        raise FormatError(
            f"The import's {error.errors()[0]['loc'][0]} is wrong: {error.errors()[0]['msg']}."
        ) from error


def preview_import(workspace: Workspace, path: str | Path, options: ImportOptions) -> Preview:
    with opened(workspace, _existing(workspace, path), names_only=True) as source:
        found = [
            file
            for file in (source.root.rglob("*") if source.path.is_dir() else [])
            if file.suffix.lower() in TABLE_SUFFIXES
        ]
        tables = sorted(source.relative(str(file)) for file in found if not file.name.startswith("."))[:50]
        try:
            plan = _plan(workspace, source, options)
        except FormatError as error:
            unclear = error if isinstance(error, UnclearSheetError) else UnclearSheetError("")
            sheet = source.relative(str(unclear.path or ""))
            return Preview(tables=tables, sheet=sheet, headings=unclear.headings, problem=source.relative(str(error)))
        unify_spellings(plan, {})
        rows = [(plan.origin(entry), *(getattr(entry, role) for role in ROLES)) for entry in plan.entries]
        preview = Preview(plan.layout, pd.DataFrame(rows, columns=["file", *ROLES]), tables, likely=plan.likely)
        if plan.sheet:
            preview.sheet = source.relative(str(plan.sheet.path))
            preview.headings = plan.sheet.headings
            preview.columns = plan.sheet.columns
        preview.rows_without_file = list(map(source.relative, plan.rows_without_file))
        preview.files_without_row = plan.files_without_row
        preview.notes = [
            source.relative(line)
            for line in (*source.skipped, *plan.skipped, *plan.warnings)
            if "has no row in the sheet" not in line
        ]
        return preview


def start_import(
    workspace: Workspace,
    path: str | Path,
    name: str,
    options: ImportOptions,
    *,
    synthetic: bool = False,
    annotator: str = "",
    background: bool = True,
) -> Job:
    if options.labels and (labels := options.labels.expanduser()).exists() and not is_upload(workspace, Path(path)):
        options = options.model_copy(update={"labels": labels.absolute()})
    arguments = {
        "dataset": checked_name(name),
        "path": str(_existing(workspace, path)),
        "options": options.model_dump(mode="json"),
    }
    extras = {"synthetic": synthetic, "annotator": annotator and checked_author(annotator)}
    return submit(workspace, "import", f"Import into {arguments['dataset']}", arguments | extras, background=background)


def start_fetch(workspace: Workspace, public: str, name: str = "", *, background: bool = True) -> Job:
    find_public(public)
    arguments = {
        "dataset": checked_name(name or public),
        "public": public,
        "path": str(workspace.cache / "downloads" / public),
    }
    return submit(workspace, "import", f"Fetch {public}", arguments, background=background)


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    report, path = ImportReport(arguments["dataset"]), Path(arguments["path"])
    if public := arguments.get("public"):
        download(public, path, progress=part_of(progress, 0, 0.8))
        progress = part_of(progress, 0.8, 1)
    elif import_folders():  # again, since the folder may have changed while it waited
        check_importable(workspace, path)
    progress(0.0, "Looking for recordings")
    with opened(workspace, path) as source:
        try:
            plan = _plan(workspace, source, ImportOptions.model_validate(arguments.get("options", {})))
            plan.credit = f"{plan.credit} {find_public(public).terms}" if public else plan.credit
            report.skipped += source.skipped
            if plan.entries or not _update_from_sheet(workspace, source, plan, report):
                store_plan(workspace, plan, report, arguments.get("synthetic") or plan.synthetic, progress)
                attach_annotations(workspace, plan, report, arguments.get("annotator", ""))
        except FormatError as error:
            raise FormatError(source.relative(str(error))) from error
        report.skipped, report.warnings = (
            list(map(source.relative, lines)) for lines in (report.skipped, report.warnings)
        )
    if not report.imported + report.already_there + report.annotated:
        why = (
            f"{len(report.skipped)} skipped, such as {report.skipped[0]}"
            if report.skipped
            else "it holds no recording."
        )
        raise FormatError(f"Nothing was imported from {'the upload' if is_upload(workspace, path) else path}: {why}")
    if public or is_upload(workspace, path):
        shutil.rmtree(path, ignore_errors=True)
    return asdict(report)


def _existing(workspace: Workspace, path: str | Path) -> Path:
    check_importable(workspace, full := Path(os.path.expanduser(path)).absolute())  # noqa: PTH111 - Path's raises
    if not str(path) or not full.exists():
        raise FormatError(f"{path}: there is no such file or folder.")
    return full


def _plan(workspace: Workspace, source: Source, options: ImportOptions) -> Plan:
    """A sheet that is named by a relative path lies within the import."""
    labels = options.labels and source.root / options.labels
    if labels and not labels.resolve().is_relative_to(source.root.resolve()):
        check_importable(workspace, labels)
    return plan_import(source.path, options.model_copy(update={"labels": labels}))


def _update_from_sheet(workspace: Workspace, source: Source, plan: Plan, report: ImportReport) -> bool:
    """A sheet that comes alone is about the recordings that the dataset has."""
    files = plan.files if source.path.is_dir() else [source.path]
    sheets = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES and file not in plan.annotation_tables]
    dataset = next((one for one in list_datasets(workspace) if one.name == report.dataset), None)
    if not dataset or len(sheets) != 1 or not sheet_rank(sheets[0], ()):
        return False
    update = plan_update(workspace, dataset.name, plan.options.model_copy(update={"labels": sheets[0]}))
    update_recordings(workspace, dataset.name, update.changes)
    report.layout, report.already_there, report.warnings = "a sheet alone", dataset.recordings, update.warnings
    report.relabelled = sum("label" in values for values in update.changes.values())
    return True

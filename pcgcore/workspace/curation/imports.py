"""Bring recordings into a dataset from a folder, a zip, one file, an upload or PhysioNet."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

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
from pcgcore.workspace.curation.dataset_changes import ROLES, plan_update, update_recordings
from pcgcore.workspace.curation.import_sources import Source, check_importable, import_folders, is_upload, opened
from pcgcore.workspace.curation.intake import ImportReport, attach_annotations, existing_dataset, store_plan
from pcgcore.workspace.datasets.lookup import checked_name

_MOST_TABLES_OFFERED = 50


class ImportArguments(TypedDict):
    """What an import job is asked to do. A fetch has `public`, and any other import has the last three."""

    dataset: str
    path: str  # for a fetch, where the download goes
    public: NotRequired[str]
    options: NotRequired[dict[str, Any]]  # ImportOptions, as JSON
    synthetic: NotRequired[bool]
    annotator: NotRequired[str]


class ImportResult(TypedDict):
    """An `ImportReport`, as the job stores it."""

    dataset: str
    layout: str
    imported: int
    already_there: int
    annotated: int
    relabelled: int
    skipped: list[str]
    warnings: list[str]
    updated: int


@dataclass
class Preview:
    """What an import would do. If there is a `problem`, only `tables`, `sheet` and `headings` may be known."""

    layout: str = ""
    recordings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["file", *ROLES]))
    tables: list[str] = field(default_factory=list)  # the files that could be the sheet
    sheet: str = ""
    headings: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)  # the sheet's headings for each role
    rows_without_file: list[str] = field(default_factory=list)
    files_without_row: list[str] = field(default_factory=list)
    likely: dict[str, str] = field(default_factory=dict)  # for a name in the sheet, the file that it may mean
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
    """Add recordings to a dataset, which is created if need be. Importing again adds nothing twice.

    A sheet or annotation files that come without recordings update the recordings that the dataset has.

    Parameters
    ----------
    workspace : Workspace
        The open workspace.
    path : str or Path
        A folder, a zip or one file.
    name : str
        The dataset's name.
    labels : str or Path, optional
        The label sheet, if it is not found by itself. A relative path is looked for in the working folder, and then
        within `path`.
    columns : mapping, optional
        The sheet's headings for the roles "file", "label", "patient", "source" and "site", as in
        ``{"label": ["Diagnosis"]}``.
    matches : mapping, optional
        For a name in the sheet that matches no file, the file that it means.
    pattern : str, optional
        How to read the roles from the files' paths, as in ``"{label}/{patient}_*"``.
    rate : float, optional
        The sample rate, in Hz, of CSV or MAT signals that state none.
    signal : {"pcg", "ecg"}, optional
        The kind of signal, where the files do not say.
    synthetic : bool, default False
        Whether to mark the dataset as synthetic.
    annotator : str, optional
        Whose work annotation files are that come without their recordings. Otherwise they count as imported.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a message.

    Returns
    -------
    ImportReport
        What was imported, and what was skipped and why.

    Raises
    ------
    FormatError
        If an option is wrong, the path does not exist, the sheet is unclear, or nothing could be imported.
    WorkspaceError
        If real and synthetic recordings would share a dataset.
    AccessError
        If the user may not import, or not from that folder.

    Examples
    --------
    >>> import soundfile
    >>> recording = pcg.get_recording(workspace, "demo", "synthetic_01_aortic")
    >>> soundfile.write("p07_normal.wav", recording.read(), round(recording.rate))
    >>> report = pcg.import_dataset(workspace, "p07_normal.wav", name="clinic", pattern="{patient}_{label}")
    >>> report.imported, report.skipped
    (1, [])
    >>> pcg.get_recording(workspace, "clinic", "p07_normal").patient
    'p07'
    >>> pcg.delete_dataset(workspace, "clinic")
    """
    options = make_options(labels=labels, columns=columns, matches=matches, pattern=pattern, rate=rate, signal=signal)
    job = start_import(workspace, path, name, options, synthetic=synthetic, annotator=annotator, background=False)
    return ImportReport(**perform(workspace, job, work, progress))


def fetch_dataset(workspace: Workspace, public: str, *, name: str = "", progress: Progress = silent) -> ImportReport:
    """Download a public dataset from PhysioNet, and import it. An interrupted download goes on where it was.

    Parameters
    ----------
    workspace : Workspace
        The open workspace.
    public : {"physionet2016", "circor", "mitdb"}
        The dataset to download.
    name : str, optional
        Its name in the workspace, if not the same.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a message.

    Returns
    -------
    ImportReport
        What was imported, and what was skipped and why.

    Raises
    ------
    PcgError
        If there is no such public dataset, or the download fails.
    """
    job = start_fetch(workspace, public, name, background=False)
    return ImportReport(**perform(workspace, job, work, progress))


def make_options(**given: Any) -> ImportOptions:
    """Return checked `ImportOptions`. An option that is None or "" keeps its default."""
    stated = {option: value for option, value in given.items() if value not in (None, "")}
    try:
        return ImportOptions.model_validate(stated)
    except ValidationError as error:
        problem = error.errors()[0]
        raise FormatError(f"The import's {problem['loc'][0]} is wrong: {problem['msg']}.") from error


def preview_import(workspace: Workspace, path: str | Path, options: ImportOptions) -> Preview:
    """Return what an import would do. No signal is read in full, and nothing is stored."""
    with opened(workspace, _checked_path(workspace, path), names_only=True) as source:
        preview = Preview(tables=_possible_sheets(source))
        try:
            plan = _make_plan(workspace, source, options)
        except FormatError as error:
            preview.problem = source.relative(str(error))
            if isinstance(error, UnclearSheetError):
                preview.sheet = source.relative(str(error.path or ""))
                preview.headings = error.headings
            return preview
        unify_spellings(plan, {})
        rows = [(plan.origin(entry), entry.label, entry.patient, entry.source, entry.site) for entry in plan.entries]
        preview.recordings = pd.DataFrame(rows, columns=["file", "label", "patient", "source", "site"])
        preview.layout = plan.layout
        preview.likely = plan.likely
        if plan.sheet:
            preview.sheet = source.relative(str(plan.sheet.path))
            preview.headings = plan.sheet.headings
            preview.columns = plan.sheet.columns
        preview.rows_without_file = [source.relative(line) for line in plan.rows_without_file]
        preview.files_without_row = plan.files_without_row
        listed_apart = set(plan.warnings_about_missing_rows())
        warnings = [line for line in plan.warnings if line not in listed_apart]
        preview.notes = [source.relative(line) for line in source.skipped + plan.skipped + warnings]
        return preview


def _possible_sheets(source: Source) -> list[str]:
    if not source.path.is_dir():
        return []
    tables = [file for file in source.root.rglob("*") if file.suffix.lower() in TABLE_SUFFIXES]
    names = sorted(source.relative(str(file)) for file in tables if not file.name.startswith("."))
    return names[:_MOST_TABLES_OFFERED]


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
    """Record an import job, and return it. `import_dataset` explains the arguments."""
    if options.labels:
        sheet = options.labels.expanduser()
        if sheet.exists() and not is_upload(workspace, Path(path)):  # the worker may have another working folder
            options = options.model_copy(update={"labels": sheet.absolute()})
    arguments = ImportArguments(
        dataset=checked_name(name),
        path=str(_checked_path(workspace, path)),
        options=options.model_dump(mode="json"),
        synthetic=synthetic,
        annotator=checked_author(annotator) if annotator else "",
    )
    return submit(workspace, "import", f"Import into {arguments['dataset']}", arguments, background=background)


def start_fetch(workspace: Workspace, public: str, name: str = "", *, background: bool = True) -> Job:
    """Record a job that downloads and imports a public dataset, and return it."""
    find_public(public)  # refuses an unknown name before there is a job
    downloads = workspace.cache / "downloads" / public
    arguments = ImportArguments(dataset=checked_name(name or public), public=public, path=str(downloads))
    return submit(workspace, "import", f"Fetch {public}", arguments, background=background)


def work(workspace: Workspace, arguments: ImportArguments, progress: Progress) -> ImportResult:
    """Do an import job, and return its report."""
    path = Path(arguments["path"])
    public = arguments.get("public")
    if public:
        download(public, path, progress=part_of(progress, 0, 0.8))
        progress = part_of(progress, 0.8, 1)
    elif import_folders():  # check again, since the folder may have changed while the job waited
        check_importable(workspace, path)

    progress(0.0, "Looking for recordings")
    with opened(workspace, path) as source:
        try:
            report = _import_source(workspace, source, arguments, progress)
        except FormatError as error:
            raise FormatError(source.relative(str(error))) from error
        report.skipped = [source.relative(line) for line in report.skipped]
        report.warnings = [source.relative(line) for line in report.warnings]

    uploaded = is_upload(workspace, path)
    if not (report.imported or report.already_there or report.annotated):
        reason = "it holds no recording."
        if report.skipped:
            reason = f"{len(report.skipped)} skipped, such as {report.skipped[0]}"
        raise FormatError(f"Nothing was imported from {'the upload' if uploaded else path}: {reason}")
    if public or uploaded:
        shutil.rmtree(path, ignore_errors=True)
    return cast(ImportResult, asdict(report))


def _import_source(
    workspace: Workspace, source: Source, arguments: ImportArguments, progress: Progress
) -> ImportReport:
    plan = _make_plan(workspace, source, ImportOptions.model_validate(arguments.get("options", {})))
    if arguments.get("public"):
        plan.credit = f"{plan.credit} {find_public(arguments['public']).terms}"
    report = ImportReport(arguments["dataset"], skipped=list(source.skipped))
    if not plan.entries and _update_from_sheet(workspace, source, plan, report):
        return report
    synthetic = arguments.get("synthetic") or plan.synthetic
    store_plan(workspace, plan, report, synthetic, progress)
    attach_annotations(workspace, plan, report, arguments.get("annotator", ""))
    return report


def _checked_path(workspace: Workspace, path: str | Path) -> Path:
    """Return the absolute path, if the user may import from it and it exists."""
    absolute = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 - Path.expanduser raises for an unknown user
    check_importable(workspace, absolute)
    if not str(path) or not absolute.exists():
        raise FormatError(f"{path}: there is no such file or folder.")
    return absolute


def _make_plan(workspace: Workspace, source: Source, options: ImportOptions) -> Plan:
    if options.labels:
        sheet = source.root / options.labels  # a relative path lies within the import, and an absolute one stays
        if not sheet.resolve().is_relative_to(source.root.resolve()):
            check_importable(workspace, sheet)
        options = options.model_copy(update={"labels": sheet})
    return plan_import(source.path, options)


def _update_from_sheet(workspace: Workspace, source: Source, plan: Plan, report: ImportReport) -> bool:
    """Apply a sheet that came alone to the recordings that the dataset has. Return whether there was such a sheet."""
    files = plan.files if source.path.is_dir() else [source.path]
    sheets = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES and file not in plan.annotation_tables]
    dataset = existing_dataset(workspace, report.dataset)
    if not dataset or len(sheets) != 1 or not sheet_rank(sheets[0], ()):
        return False
    update = plan_update(workspace, dataset.name, plan.options.model_copy(update={"labels": sheets[0]}))
    update_recordings(workspace, dataset.name, update.changes)
    report.layout = "a sheet alone"
    report.already_there = dataset.recordings
    report.relabelled = sum("label" in values for values in update.changes.values())
    report.warnings = update.warnings
    return True

"""Run a frozen run again: under another protocol, or from a file in another workspace."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pandas.api.types import is_float_dtype
from pydantic import BaseModel, Field, NonNegativeInt, ValidationError
from sqlalchemy.orm import Session

from db import catalog, models
from pcgcore.arguments import first_problem
from pcgcore.compat import run_1, run_file_1_3
from pcgcore.errors import FormatError, TaskError, WorkspaceError
from pcgcore.evaluation.protocols.splits import TRAINING_ONLY
from pcgcore.evaluation.scores.metrics import Predictions
from pcgcore.formats.text import read_text
from pcgcore.parallel.pool import Progress, silent
from pcgcore.workspace.core.access import access_in
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.recordings import recordings_by_id
from pcgcore.workspace.runs.execution import ID_RULE, frozen_marks
from pcgcore.workspace.runs.folds import are_folds_of
from pcgcore.workspace.runs.notes import Note, Topic, texts_of
from pcgcore.workspace.runs.results import bare_predictions, find_run, get_run, list_runs, number_of, run_recordings
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.starting.comparisons import finish, freeze
from pcgcore.workspace.runs.tasks.features import marks_to_json
from pcgcore.workspace.runs.tasks.holdouts import by_dataset
from pcgcore.workspace.runs.tasks.task import RunSpec

COMPARED_PROTOCOLS = ("shuffled", "grouped", "leave-source-out")


class FrozenRecording(BaseModel):
    """A recording as a run saw it."""

    recording: str
    digest: str
    patient: str
    source: str
    label: str
    part: int
    age: str = ""
    sex: str = ""
    site: str = ""
    posture: str = ""
    quality: str = ""
    grouping: str = ""
    covariates: dict[str, str] = {}
    given: dict[str, str] = {}  # the columns that the methods got
    columns: dict[str, str] = {}  # the original label, and what else its errors can be grouped by
    kept_folds: list[NonNegativeInt] = []  # its fold in each draw of an earlier run, if that run's were kept


class RunFile(BaseModel):
    """All that a run used but the audio, which is found again by its hash."""

    format: Literal[1, 2, 3, 4] = 4
    spec: RunSpec
    classes: list[str] = Field(min_length=1)
    notes: list[str]
    versions: dict[str, str]
    recordings: list[FrozenRecording]
    marks: dict[str, dict[str, list[list[Any]]]]  # saved tiers, by position
    predictions: str  # a hash, to tell whether a repeat agrees
    note_topics: list[Topic] = []  # one for each note
    left_out: dict[str, int] | None = None  # the recordings that the task left out, by reason

    @property
    def remarks(self) -> list[Note]:
        """The notes with their topics."""
        return list(map(Note, self.notes, self.note_topics))


def run_file(workspace: Workspace, run: int) -> RunFile:
    """Return all that is needed to repeat a run. A method that was trained elsewhere is no part of that."""
    stored_run = get_run(workspace, run)
    stored_run.require_comparison("has no run file")
    table = run_recordings(workspace, run)
    with transaction(workspace) as session:
        row = find_run(session, run)
        marks = row.marks
    marks_are_lost = marks is None and table["id"].isna().any()
    some_were_erased = (table["digest"] == "").any()
    if marks_are_lost or some_were_erased:
        raise WorkspaceError(f"Recordings of run {run} have been deleted, and with them the marks that it used.")
    if marks is None:
        recordings = recordings_by_id(workspace, table["id"].tolist())
        marks = marks_to_json(frozen_marks(workspace, row, recordings))
    trained_here = tuple(method for method in stored_run.spec.methods if not method.is_from_elsewhere)
    remarks = [remark for remark in stored_run.remarks if remark.topic != Topic.ELSEWHERE]
    return RunFile(
        spec=stored_run.spec.model_copy(update={"methods": trained_here}),
        classes=list(stored_run.classes),
        notes=texts_of(remarks),
        note_topics=[remark.topic for remark in remarks],
        left_out=stored_run.left_out,
        versions=stored_run.versions,
        recordings=table.to_dict("records"),
        marks=marks,
        predictions=predictions_hash(workspace, run),
    )


def export_run(workspace: Workspace, run: int | Run, path: str | Path) -> None:
    """Write a JSON file from which `repeat_run` gives the same predictions.

    It holds the settings, patient IDs, labels, marks and the columns that the run froze, but no audio.

    Parameters
    ----------
    workspace : Workspace
        Where the run is stored.
    run : int or Run
        The run, or its number.
    path : str or Path
        The file to write.

    Raises
    ------
    PcgError
        If there is no such run, or its recordings have been deleted or erased.
    """
    run = number_of(workspace, run)
    saved = run_file(workspace, run)
    note_export(workspace, saved.spec.task.dataset, f"the run file of run {run}")
    Path(path).write_text(saved.model_dump_json(), encoding="utf-8")


def repeat_run(workspace: Workspace, path: str | Path, *, progress: Progress = silent) -> tuple[Run, bool]:
    """Repeat an exported run on this workspace's copies of its recordings.

    Parameters
    ----------
    workspace : Workspace
        It must hold the same audio, under any names.
    path : str or Path
        A file that `export_run` or `write_report` wrote.
    progress : callable
        Called with the fraction that is done, and a message.

    Returns
    -------
    run : Run
        The new, finished run.
    agrees : bool
        Whether it predicted the same for everything. Numbers are compared to four digits.

    Raises
    ------
    PcgError
        If the file is no run file, or the workspace lacks some of its recordings.

    Examples
    --------
    >>> first = pcg.compare(workspace, "demo", ["cochleagram+pca+lda"], folds=2)
    >>> pcg.export_run(workspace, first.id, "run.json")
    >>> second, agrees = pcg.repeat_run(workspace, "run.json")
    >>> agrees
    True
    """
    saved = parse_run_file(read_text(Path(path)), str(path))
    run = finish(workspace, start_repeat(workspace, saved, background=False), progress)
    return run, predictions_hash(workspace, run.id) == saved.predictions


def parse_run_file(text: str | bytes, name: str) -> RunFile:
    """Read a run file's content, or raise a FormatError that gives its `name`."""
    try:
        saved = RunFile.model_validate_json(text)
    except ValidationError as error:
        raise FormatError(f"{name}: not a run file that this version can read. {first_problem(error)}") from error
    if saved.spec.folds_from is not None and not are_folds_of(saved.spec, [one.kept_folds for one in saved.recordings]):
        raise FormatError(f"{name}: the folds that it keeps do not fit its protocol.")
    if saved.format < 4:
        saved.spec = run_file_1_3.spec(saved.spec, saved.classes, saved.format)
    saved.note_topics = run_1.topics(saved.notes, saved.note_topics)
    return saved


def start_repeat(
    workspace: Workspace,
    saved: RunFile,
    *,
    origin: int | None = None,
    extends: int | None = None,
    elsewhere: Mapping[str, Predictions] | None = None,
    background: bool = True,
) -> Run:
    """Freeze a new run from a run file, and return it."""
    for method in [] if extends else saved.spec.methods:
        if method.why_not_trainable and method.name not in (elsewhere or {}):
            raise TaskError(method.why_not_trainable)
    with transaction(workspace) as session:
        copies = _copies_here(session, saved)
        dataset = session.get_one(models.Dataset, copies[0].dataset_id).name
    task = saved.spec.task.model_copy(update={"dataset": dataset})
    table = pd.DataFrame([recording.model_dump() for recording in saved.recordings])
    return freeze(
        workspace,
        saved.spec.model_copy(update={"task": task}),
        table.assign(id=[copy.id for copy in copies]),
        saved.classes,
        saved.remarks,
        marks=saved.marks,
        origin=origin,
        extends=extends,
        elsewhere=elsewhere,
        left_out=saved.left_out,
        exact_ids=ID_RULE not in saved.versions,
        background=background,
    )


def start_other_protocols(workspace: Workspace, run: Run, *, background: bool = True) -> list[str]:
    """Start the same methods on the same frozen data under the other protocols. Return why any cannot run."""
    saved = _without_notes(run_file(workspace, run.id), Topic.FOLDS)
    if run.spec.splitter.holds_out:
        saved = _without_test_set(saved)
    done = {relative.spec.protocol for relative in protocol_family(workspace, run)}
    refusals = []
    for protocol in COMPARED_PROTOCOLS:
        if protocol in done:
            continue
        changes = {"protocol": protocol, "folds": max(run.spec.folds, 2), "repeats": 1, "folds_from": None}
        under_protocol = saved.model_copy(update={"spec": saved.spec.model_copy(update=changes)})
        try:
            started = start_repeat(workspace, under_protocol, origin=run.origin or run.id, background=background)
            if not background:
                finish(workspace, started, silent)
        except TaskError as error:
            refusals.append(f"{protocol}: {error}")
    return refusals


def protocol_family(workspace: Workspace, run: Run) -> list[Run]:
    """Return the runs of the same methods and data under each protocol, this one among them."""
    first = run.origin or run.id
    relatives = [other for other in list_runs(workspace) if (other.origin or other.id) == first]
    return [relative for relative in relatives if relative.job.active or relative.results]


def predictions_hash(workspace: Workspace, run: int) -> str:
    """Return a hash of what each method predicted for each unit."""
    columns = bare_predictions(workspace, run)[["method", "recording", "fold", "predicted"]]
    from_elsewhere = [method.name for method in get_run(workspace, run).spec.methods if method.is_from_elsewhere]
    columns = columns[~columns["method"].isin(from_elsewhere)]
    if is_float_dtype(columns["predicted"]):  # the last digits of an estimate differ between machines
        columns = columns.assign(predicted=columns["predicted"].map("{:.4g}".format))
    return hashlib.sha256(json.dumps(columns.to_numpy().tolist()).encode()).hexdigest()


def _copies_here(session: Session, saved: RunFile) -> list[models.Recording]:
    """Return this workspace's copy of each of the run's recordings, preferring the same dataset and name."""
    access = access_in(session)
    candidates = catalog.copies_of(session, [recording.digest for recording in saved.recordings])
    candidates = [row for row in candidates if access.sees([row.dataset_id])]
    # The last candidate wins. A subset has the same audio, but other people may have access to it.
    home = catalog.dataset_named(session, saved.spec.task.dataset)
    candidates.sort(key=lambda row: home is not None and row.dataset_id == home.id)
    by_digest = {row.digest: row for row in candidates}
    by_digest_and_name = {(row.digest, row.name): row for row in candidates}
    missing = [recording.recording for recording in saved.recordings if recording.digest not in by_digest]
    if missing or not saved.recordings:
        example = f", such as {missing[0]}" if missing else ""
        raise TaskError(
            f"This workspace lacks {len(missing):,} of the run's recordings{example}; import "
            f"{saved.spec.task.dataset!r} first."
        )
    return [
        by_digest_and_name.get((recording.digest, recording.recording), by_digest[recording.digest])
        for recording in saved.recordings
    ]


def _without_test_set(saved: RunFile) -> RunFile:
    """Return a holdout's run file without what speaks of its test set, and without another dataset's recordings."""
    recordings, marks = saved.recordings, saved.marks
    if saved.spec.test_dataset:  # the training dataset's recordings come first
        recordings = [recording for recording in recordings if recording.part == TRAINING_ONLY]
        marks = {position: tiers for position, tiers in marks.items() if int(position) < len(recordings)}
    changes = {
        "spec": saved.spec.model_copy(update={"test_dataset": "", "test_only": {}}),
        "recordings": recordings,
        "marks": marks,
        "left_out": None if saved.left_out is None else by_dataset(saved.left_out)[0],
    }
    of_holdout = (Topic.TEST_SET, Topic.TEST_SET_RULE, Topic.TEST_SET_SCREENING)
    return _without_notes(saved.model_copy(update=changes), *of_holdout)


def _without_notes(saved: RunFile, *topics: Topic) -> RunFile:
    notes = [note for note in saved.remarks if note.topic not in topics]
    return saved.model_copy(update={"notes": texts_of(notes), "note_topics": [note.topic for note in notes]})

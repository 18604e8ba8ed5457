"""Run a frozen run again: under another protocol, or from a file in another workspace."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from db import catalog, models
from pcgcore.errors import FormatError, TaskError, WorkspaceError
from pcgcore.evaluation.protocols import TRAINING_ONLY
from pcgcore.formats.text import read_text
from pcgcore.parallel.pool import Progress, silent
from pcgcore.workspace.core.access import access_in
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.recordings import recordings_by_id
from pcgcore.workspace.runs.comparisons import finish, freeze
from pcgcore.workspace.runs.config_files import first_problem
from pcgcore.workspace.runs.execution import frozen_marks
from pcgcore.workspace.runs.features import marks_to_json
from pcgcore.workspace.runs.results import Run, find_run, get_predictions, get_run, list_runs, run_recordings
from pcgcore.workspace.runs.tasks import RunSpec

COMPARED_PROTOCOLS = ("shuffled", "grouped", "leave-source-out")


class FrozenRecording(BaseModel):
    recording: str
    digest: str
    patient: str
    source: str
    label: str
    part: int
    age: str = ""
    sex: str = ""
    site: str = ""
    quality: str = ""
    grouping: str = ""
    covariates: dict[str, str] = {}


class RunFile(BaseModel):
    """All that a run used but the audio, which is found again by its hash."""

    format: Literal[1] = 1
    spec: RunSpec
    classes: list[str]
    notes: list[str]
    versions: dict[str, str]
    recordings: list[FrozenRecording]
    marks: dict[str, dict[str, list[list[Any]]]]  # saved tiers, by position
    predictions: str  # a hash, to tell whether a repeat agrees


def run_file(workspace: Workspace, run: int) -> RunFile:
    found, table = get_run(workspace, run), run_recordings(workspace, run)
    with transaction(workspace) as session:
        row = find_run(session, run)
        saved = row.marks
    if (saved is None and table["id"].isna().any()) or (table["digest"] == "").any():
        raise WorkspaceError(f"Recordings of run {run} have been deleted, and with them the marks that it used.")
    marks = (
        marks_to_json(frozen_marks(workspace, row, recordings_by_id(workspace, table["id"].tolist())))
        if saved is None
        else saved
    )
    about = {
        "spec": found.spec,
        "classes": found.classes,
        "notes": found.notes,
        "versions": found.versions,
        "marks": marks,
    }
    return RunFile.model_validate(
        about | {"recordings": table.to_dict("records"), "predictions": predictions_hash(workspace, run)}
    )


def export_run(workspace: Workspace, run: int, path: str | Path) -> None:
    """Write a JSON file from which `repeat_run` gives the same predictions."""
    saved = run_file(workspace, run)
    note_export(workspace, saved.spec.task.dataset, f"the run file of run {run}")
    Path(path).write_text(saved.model_dump_json(), encoding="utf-8")


def repeat_run(workspace: Workspace, path: str | Path, *, progress: Progress = silent) -> tuple[Run, bool]:
    """Repeat an exported run on this workspace's copies of its recordings. Also say whether the predictions agree."""
    saved = parse_run_file(read_text(Path(path)), str(path))
    run = finish(workspace, start_repeat(workspace, saved, background=False), progress)
    return run, predictions_hash(workspace, run.id) == saved.predictions


def parse_run_file(text: str | bytes, name: str) -> RunFile:
    try:
        return RunFile.model_validate_json(text)
    except ValidationError as error:
        raise FormatError(f"{name}: not a run file that this version can read. {first_problem(error)}") from error


def start_repeat(workspace: Workspace, saved: RunFile, *, origin: int | None = None, background: bool = True) -> Run:
    table = pd.DataFrame([one.model_dump() for one in saved.recordings], columns=list(FrozenRecording.model_fields))
    with transaction(workspace) as session:
        copies = catalog.copies_of(session, table["digest"].tolist())
        copies = [row for row in copies if access_in(session).sees([row.dataset_id])]
        # A subset has the same audio, but other people may have access to it.
        home = catalog.dataset_named(session, saved.spec.task.dataset)
        copies.sort(key=lambda row: bool(home and row.dataset_id == home.id))
        by_digest = {row.digest: row for row in copies}
        by_name = {(row.digest, row.name): row for row in copies}
        if len(missing := table[~table["digest"].isin(by_digest)]) or table.empty:
            example = f", such as {missing['recording'].iloc[0]}" if len(missing) else ""
            raise TaskError(
                f"This workspace lacks {len(missing):,} of the run's recordings{example}; import "
                f"{saved.spec.task.dataset!r} first."
            )
        rows = [by_name.get((one.digest, one.recording), by_digest[one.digest]) for one in saved.recordings]
        dataset = session.get_one(models.Dataset, rows[0].dataset_id).name
    spec = saved.spec.model_copy(update={"task": saved.spec.task.model_copy(update={"dataset": dataset})})
    table = table.assign(id=[row.id for row in rows])
    return freeze(
        workspace, spec, table, saved.classes, saved.notes, marks=saved.marks, origin=origin, background=background
    )


def start_other_protocols(workspace: Workspace, run: Run, *, background: bool = True) -> list[str]:
    """Start the same methods on the same frozen data under the other protocols. Return why any cannot run."""
    saved = run_file(workspace, run.id)
    done = {one.spec.protocol for one in protocol_family(workspace, run)}
    refusals = []
    if run.spec.test_dataset:  # the other protocols stay within the training dataset, which comes first
        own = [one for one in saved.recordings if one.part == TRAINING_ONLY]
        marks = {place: tiers for place, tiers in saved.marks.items() if int(place) < len(own)}
        saved = saved.model_copy(update={"recordings": own, "marks": marks})
    if run.spec.protocol == "holdout":
        saved.notes = [note for note in saved.notes if "test set" not in note]
    for protocol in (name for name in COMPARED_PROTOCOLS if name not in done):
        spec = run.spec.model_copy(
            update={
                "protocol": protocol,
                "folds": max(run.spec.folds, 2),
                "repeats": 1,
                "test_dataset": "",
                "test_only": {},
            }
        )
        try:
            started = start_repeat(
                workspace, saved.model_copy(update={"spec": spec}), origin=run.origin or run.id, background=background
            )
            if not background:
                finish(workspace, started, silent)
        except TaskError as error:
            refusals.append(f"{protocol}: {error}")
    return refusals


def protocol_family(workspace: Workspace, run: Run) -> list[Run]:
    """The runs of the same methods and data under each protocol, this one among them."""
    return [
        one
        for one in list_runs(workspace)
        if (one.origin or one.id) == (run.origin or run.id) and (one.job.active or one.results)
    ]


def predictions_hash(workspace: Workspace, run: int) -> str:
    columns = get_predictions(workspace, run)[["method", "recording", "fold", "predicted"]]
    return hashlib.sha256(json.dumps(columns.to_numpy().tolist()).encode()).hexdigest()

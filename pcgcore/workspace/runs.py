"""Finished and running comparisons, down to each prediction."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from db import models, runs
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.protocols import LEAK_WARNING, LEAKY
from pcgcore.workspace.datasets import dataset_title
from pcgcore.workspace.jobs import Job, job_from_row
from pcgcore.workspace.recordings import Recording, from_row
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.tasks import RunSpec

_SCORES = ("accuracy", "sensitivity", "specificity", "auc")


@dataclass(frozen=True)
class Run:
    """`results` and `baselines` hold one dictionary of scores for each method; `failures` gives reasons by method."""

    id: int
    dataset: str
    synthetic: bool
    classes: tuple[str, ...]
    results: list[dict[str, Any]]
    baselines: list[dict[str, Any]]
    failures: dict[str, str]
    notes: list[str]
    versions: dict[str, str]
    created_at: datetime
    spec: RunSpec
    job: Job

    @property
    def title(self) -> str:
        return dataset_title(self.dataset, self.synthetic)

    @property
    def warning(self) -> str:
        return LEAK_WARNING if self.spec.protocol in LEAKY else ""

    def leaderboard(self) -> pd.DataFrame:
        """The methods by balanced accuracy, best first, and then the baselines."""
        ranked = sorted(self.results, key=lambda result: -result["balanced_accuracy"])
        rows = [
            [
                *(one["method"], one["n"], one["balanced_accuracy"], *one["interval"]),
                *(*(one[name] for name in _SCORES), one["seconds"], one in self.baselines),
            ]
            for one in (*ranked, *self.baselines)
        ]
        columns = ["method", "n", "balanced_accuracy", "interval_low", "interval_high", *_SCORES, "seconds", "baseline"]
        return pd.DataFrame(rows, columns=columns).assign(protocol=self.spec.protocol, data=self.title)

    def summary(self) -> dict[str, Any]:
        """What `pcg compare --json` prints."""
        return {
            "run": self.id,
            "dataset": self.dataset,
            "synthetic": self.synthetic,
            "protocol": self.spec.protocol,
            "warning": self.warning or None,
            "folds": self.spec.folds,
            "seed": self.spec.seed,
            "unit": self.spec.task.unit,
            "classes": list(self.classes),
            "results": self.results,
            "baselines": self.baselines,
            "failures": [{"method": method, "error": error} for method, error in self.failures.items()],
            "notes": self.notes,
        }


def list_runs(workspace: Workspace) -> list[Run]:
    """Newest first."""
    with transaction(workspace) as session:
        return [_run(session, row) for row in runs.all_runs(session)]


def get_run(workspace: Workspace, run: int) -> Run:
    with transaction(workspace) as session:
        return _run(session, find_run(session, run))


def get_predictions(workspace: Workspace, run: int, *, method: str | None = None) -> pd.DataFrame:
    """Return every test prediction of the run's methods, or of one method or baseline. Folds count from 1."""
    with transaction(workspace) as session:
        found = find_run(session, run)
        frozen, classes = runs.recordings_of(session, run), found.classes
        results = {result.method: result for result in runs.results_of(session, run)}
        if method is not None and method not in results:
            raise WorkspaceError(f"Run {run} has no result for {method!r}; it has {', '.join(results)}.")
        names = [method] if method else [one["name"] for one in found.spec["methods"] if one["name"] in results]
        rows = [
            (
                *(
                    name,
                    (recording := frozen[row.position]).name,
                    row.fold + 1,
                    classes[row.label],
                    classes[row.predicted],
                ),
                *(*row.probabilities, recording.patient, recording.source, recording.group, row.start, row.end),
            )
            for name in names
            for row in runs.predictions_of(session, results[name].id)
        ]
    probabilities = [f"p_{name}" for name in classes]
    columns = [
        "method",
        "recording",
        "fold",
        "label",
        "predicted",
        *probabilities,
        "patient",
        "source",
        "group",
        "start",
        "end",
    ]
    table = pd.DataFrame(rows, columns=columns)
    return table if table["start"].notna().any() else table.drop(columns=["start", "end"])


def get_details(workspace: Workspace, run: int, method: str) -> list[dict[str, Any]]:
    """Return, for each fold, what a method's fitted parts showed. Embedded points get their recording and source."""
    with transaction(workspace) as session:
        details = next((result.details for result in runs.results_of(session, run) if result.method == method), [])
        if details and (points := details[0].get("embedding")):
            frozen = runs.recordings_of(session, run)
            points["recording"], points["source"] = (
                [getattr(frozen[at], key) for at in points["position"]] for key in ("name", "source")
            )
    return details


def recording_of_run(workspace: Workspace, run: int, name: str) -> tuple[Recording, str]:
    """Return a recording that the run scored, and the present name of its dataset."""
    with transaction(workspace) as session:
        if (row := runs.live_recording(session, run, name)) is None:
            raise WorkspaceError(f"The recording {name!r} of run {run} is no longer in the workspace.")
        return from_row(workspace, row), session.get_one(models.Dataset, row.dataset_id).name


def find_run(session: Session, number: int) -> models.Run:
    if not 0 < number < 2**31 or (row := session.get(models.Run, number)) is None:
        raise WorkspaceError(f"There is no run {number} in this workspace.")
    return row


def _run(session: Session, row: models.Run) -> Run:
    spec = RunSpec.model_validate(row.spec)
    order = {method.name: place for place, method in enumerate(spec.methods)}
    results = sorted(runs.results_of(session, row.id), key=lambda result: order.get(result.method, -1))
    scores = {one.method: {"method": one.method, **one.metrics, "seconds": one.seconds} for one in results}
    return Run(
        id=row.id,
        dataset=row.dataset,
        synthetic=row.synthetic,
        classes=tuple(row.classes),
        results=[scores[one.method] for one in results if not one.baseline and not one.error],
        baselines=[scores[one.method] for one in results if one.baseline],
        failures={one.method: one.error for one in results if one.error},
        notes=row.notes,
        versions=row.versions,
        created_at=row.created_at,
        spec=spec,
        job=job_from_row(session.get_one(models.Job, row.job_id)),
    )

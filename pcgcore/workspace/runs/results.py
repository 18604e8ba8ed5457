"""Finished and running comparisons, down to each prediction."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from db import models, runs
from db.memo import remembered
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.measures import (
    MEAN_OF_SOURCES,
    MEASURE_NAMES,
    POOLED,
    Estimate,
    Measure,
    estimate_of,
    leading_measure,
)
from pcgcore.evaluation.metrics import Predictions
from pcgcore.evaluation.protocols import LEAK_WARNING, LEAKY
from pcgcore.evaluation.statistics import LEVEL
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.jobs import Job, job_from_row
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.lookup import dataset_title
from pcgcore.workspace.datasets.recordings import Recording, from_row
from pcgcore.workspace.runs.tasks import RunSpec

FROZEN_FACTS = ("age", "sex", "site", "quality", "grouping", "covariates")
_SCORES = (
    "mean_of_sources",
    "accuracy",
    "sensitivity",
    "specificity",
    "auc",
    "f1",
    "mcc",
    "weighted_accuracy",
    "as_good_as_best",
    "seconds",
)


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
    name: str
    tags: list[str]
    origin: int | None  # the run that this one repeats under another protocol

    @property
    def heading(self) -> str:
        tested = f", tested on {self.spec.test_dataset}" * bool(self.spec.test_dataset)
        return f"Run {self.id} on {self.title}{tested}" + f": {self.name}" * bool(self.name)

    @property
    def measure(self) -> Measure:
        """What ranks and tests the methods: the mean of sources if there are several, or else the pooled score."""
        return leading_measure([*self.results, *self.baselines])

    @property
    def measure_name(self) -> str:
        return MEASURE_NAMES[self.measure]

    @property
    def best(self) -> dict[str, Any] | None:
        measure = self.measure
        return max(self.results, key=lambda result: result[measure], default=None)

    @property
    def counts_training(self) -> bool:
        """Whether its intervals and tests allow for the training set. The first release's did not."""
        return all("training_share" in one for one in (*self.results, *self.baselines))

    @property
    def how_computed(self) -> str:
        """How this run's scores, intervals and tests were computed, in sentences for a paper."""
        if self.measure == MEAN_OF_SOURCES:
            ranking = "Methods were ranked and tested by the mean of the balanced accuracies within each source."
        else:
            ranking = "Methods were ranked and tested by balanced accuracy, pooled over the test predictions."
        statistics = (
            "Intervals are 95% Bayesian bootstrap intervals over patients, and methods were compared by paired "
            "sign-flip tests over patients, with Holm's correction."
        )
        if self.spec.protocol == "holdout":
            training = "Both describe the one model that each method trained."
        elif self.counts_training:
            training = "Both were widened for the variation between training sets."
        else:
            training = "Both hold the trained models fixed."
        return f"{ranking} {statistics} {training}"

    def estimate(self, result: dict[str, Any]) -> Estimate:
        """Return the figure that a result or baseline is ranked by, with its interval."""
        return estimate_of(result, self.measure)

    def scores_of(self, method: str) -> dict[str, Any]:
        """Return the scores of a method or baseline, by its name."""
        for one in (*self.results, *self.baselines):
            if one["method"] == method:
                return one
        raise WorkspaceError(f"Run {self.id} has no result for {method!r}.")

    @property
    def title(self) -> str:
        return dataset_title(self.dataset, self.synthetic)

    @property
    def warning(self) -> str:
        return LEAK_WARNING if self.spec.protocol in LEAKY else ""

    def leaderboard(self) -> pd.DataFrame:
        """The methods, best first, and then the baselines.

        `score`, `score_low` and `score_high` repeat the figure that `ranked_by` names, with its 95% interval.
        `interval_low` and `interval_high` always belong to the pooled `balanced_accuracy`.
        """
        measure, rows = self.measure, []
        for one in (*sorted(self.results, key=lambda result: -result[measure]), *self.baselines):
            pooled, leading = estimate_of(one, POOLED), estimate_of(one, measure)
            row = {"method": one["method"], "n": one["n"], "balanced_accuracy": pooled.value}
            row |= {"interval_low": pooled.low, "interval_high": pooled.high}
            row |= {name: one[name] for name in _SCORES if name in one}
            row |= {"baseline": one in self.baselines, "protocol": self.spec.protocol, "data": self.title}
            row |= {"ranked_by": measure, "score": leading.value, "score_low": leading.low, "score_high": leading.high}
            rows.append(row)
        return pd.DataFrame(rows)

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
            "ranked_by": self.measure,
            "how_computed": self.how_computed,
        }


def list_runs(workspace: Workspace) -> list[Run]:
    """Newest first."""
    with transaction(workspace, right=Right.REVIEW) as session:
        return [_run(session, row) for row in runs.all_runs(session) if access_in(session).sees(row.dataset_ids)]


def get_run(workspace: Workspace, run: int) -> Run:
    with transaction(workspace) as session:
        return _run(session, find_run(session, run))


def get_predictions(workspace: Workspace, run: int, *, method: str | None = None) -> pd.DataFrame:
    """Return every test prediction of the run's methods, or of one method or baseline. Folds count from 1."""
    with transaction(workspace) as session:
        found = find_run(session, run)
        results = {result.method: result.id for result in runs.results_of(session, run)}
        if method is not None and method not in results:
            raise WorkspaceError(f"Run {run} has no result for {method!r}; it has {', '.join(results)}.")
        names = [method] if method else [one["name"] for one in found.spec["methods"] if one["name"] in results]
        read = partial(_predictions, session, found, {name: results[name] for name in names})
        # A page shows one method at a time. All together are large, and are asked for once.
        return remembered(session, ("predictions", results[method]), read).copy() if method else read()


def stored_predictions(workspace: Workspace, run: int, method: str) -> Predictions:
    """Return one method's test predictions as arrays, by the numbers of the run's units."""
    with transaction(workspace) as session:
        result = next(one for one in runs.results_of(session, find_run(session, run).id) if one.method == method)
        rows = runs.predictions_of(session, result.id)
    return Predictions(
        units=np.array([row.unit for row in rows]),
        folds=np.array([row.fold for row in rows]),
        probabilities=np.array([row.probabilities for row in rows]),
    )


def _predictions(session: Session, run: models.Run, results: dict[str, int]) -> pd.DataFrame:
    frozen, classes = _frozen(session, run.id), np.array(run.classes, dtype=object)
    rows = [(name, *row) for name, result in results.items() for row in runs.predictions_of(session, result)]
    found = pd.DataFrame(rows, columns=["method", *models.Prediction.__table__.columns.keys()])
    own = frozen.iloc[found["position"].tolist()].reset_index(drop=True)
    table = pd.DataFrame(
        {"method": found["method"], "recording": own["recording"], "fold": found["fold"] + 1}
        | {name: classes[found[name].tolist()] for name in ("label", "predicted")}
    ).join(pd.DataFrame(found["probabilities"].tolist(), columns=[f"p_{name}" for name in classes]))
    table = table.join(own[["patient", "source", "group"]])
    return table.join(found[["start", "end"]]) if found["start"].notna().any() else table


def run_recordings(workspace: Workspace, run: int) -> pd.DataFrame:
    """Return the recordings as the run froze them. `id` is missing for one that has been deleted."""
    with transaction(workspace) as session:
        return _frozen(session, find_run(session, run).id).copy()


def _frozen(session: Session, run: int) -> pd.DataFrame:
    def read() -> pd.DataFrame:
        rows = pd.DataFrame(map(tuple, runs.frozen_rows(session, run)), columns=models.RunRecording.__table__.c.keys())
        own = rows.rename(columns={"recording_id": "id", "name": "recording"})
        columns = ["id", "recording", "digest", "patient", "source", "label", "group", "part"]
        # An erased recording has lost its facts, and a run of the first release froze fewer.
        facts = pd.DataFrame(rows["facts"].tolist()).reindex(columns=list(FROZEN_FACTS), fill_value="")
        facts["covariates"] = [values or {} for values in facts["covariates"]]
        return own[columns].join(facts)

    return remembered(session, ("run recordings", run), read)


def paired_tests_of(workspace: Workspace, run: int) -> pd.DataFrame:
    with transaction(workspace) as session:
        return pd.DataFrame(find_run(session, run).tests, columns=["method_a", "method_b", "difference", "p_corrected"])


def get_details(workspace: Workspace, run: int, method: str) -> list[dict[str, Any]]:
    """Return, for each fold, what a method's fitted parts showed. Embedded points get their recording and source."""
    with transaction(workspace) as session:
        results = runs.results_of(session, find_run(session, run).id)
        details = next((result.details for result in results if result.method == method), [])
        if details and (points := details[0].get("embedding")):
            points |= run_recordings(workspace, run).loc[points["position"], ["recording", "source"]].to_dict("list")
    return details


def recording_of_run(workspace: Workspace, run: int, name: str) -> tuple[Recording, str]:
    """Return a recording that the run scored, and the present name of its dataset."""
    with transaction(workspace) as session:
        copies = runs.live_recordings(session, find_run(session, run).id, name)
        if (row := next((one for one in copies if access_in(session).sees([one.dataset_id])), None)) is None:
            raise WorkspaceError(f"The recording {name!r} of run {run} is no longer in the workspace.")
        return from_row(workspace, row), session.get_one(models.Dataset, row.dataset_id).name


def find_run(session: Session, number: int) -> models.Run:
    (access := access_in(session)).require(Right.REVIEW)
    if not 0 < number < 2**31 or (row := session.get(models.Run, number)) is None or not access.sees(row.dataset_ids):
        where = "in this workspace" if access.datasets is None else "on your datasets; your admin can give you others"
        raise WorkspaceError(f"There is no run {number} {where}.")
    return row


def _run(session: Session, row: models.Run) -> Run:
    spec = RunSpec.model_validate(row.spec)
    order = {method.name: place for place, method in enumerate(spec.methods)}
    results = sorted(runs.results_of(session, row.id), key=lambda result: order.get(result.method, -1))
    scores = {one.method: {"method": one.method, **one.metrics, "seconds": one.seconds} for one in results}
    measure = leading_measure(one.metrics for one in results if one.metrics)
    best = max(
        (one for one in results if one.metrics and not one.baseline),
        key=lambda one: one.metrics[measure],
        default=None,
    )
    worse = {
        name
        for one, other, _, p in row.tests
        if p < LEVEL and best and best.method in (one, other)
        for name in (one, other)
        if name != best.method
    }
    for name, own in scores.items():
        own["as_good_as_best"] = name not in worse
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
        name=row.name,
        tags=row.tags,
        origin=row.origin_id,
    )

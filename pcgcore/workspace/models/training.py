"""Train a method on all of a task's recordings, and keep it as a model."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from db import models, runs
from pcgcore.errors import FormatError, MethodError, TaskError
from pcgcore.evaluation import trained_model
from pcgcore.evaluation.cross_validation import tuned
from pcgcore.evaluation.measures import estimate_of, weightings
from pcgcore.evaluation.metrics import Predictions
from pcgcore.evaluation.protocols import Units
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Mask
from pcgcore.parallel.pool import Progress, gather, part_of, silent
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.workspace.annotations.queues import save_queue
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.jobs import Job, submit
from pcgcore.workspace.core.store import Workspace, replacing, transaction
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset, list_recordings
from pcgcore.workspace.datasets.trained_weights import locate
from pcgcore.workspace.models.model_files import Answered, Card, Model, fingerprint_arrays, table_arrays, write_model
from pcgcore.workspace.runs import execution
from pcgcore.workspace.runs.comparisons import installed_versions, make_spec, run_now
from pcgcore.workspace.runs.features import measure_recordings, with_marks
from pcgcore.workspace.runs.results import Run, find_run, get_run, stored_predictions
from pcgcore.workspace.runs.review import present_task
from pcgcore.workspace.runs.scored_units import readable_units
from pcgcore.workspace.runs.tasks import Task
from pcgcore.workspace.runs.trust import trust_checks

UNCERTAIN = "Unlabelled, least certain first"


def train_model(
    workspace: Workspace,
    task: str | Task,
    method: str | Method,
    out: str | Path,
    *,
    folds: int = 5,
    seed: int = 0,
    progress: Progress = silent,
) -> Card:
    """Cross-validate a method in grouped folds, train it on everything, and save it with its card."""
    if Path(out).is_dir() or not os.access(Path(out).absolute().parent, os.W_OK):
        raise FormatError(f"{out}: a model cannot be written there.")
    run = run_now(workspace, make_spec(task, [method], folds=folds, seed=seed), part_of(progress, 0, 0.8))
    if not run.results:
        raise MethodError(next(iter(run.failures.values())))
    made = model_of_run(workspace, run, run.results[0]["method"], part_of(progress, 0.8, 1))
    note_export(workspace, run.dataset, f"a model of run {run.id}")
    with replacing(Path(out)) as file:
        write_model(made, file)
    return made.card


def start_training(workspace: Workspace, run: Run, method: str, *, queue: bool = False) -> Job:
    """Save a run's method as a model in the workspace or, with `queue`, use it to order the unlabelled recordings."""
    title = "Order the unlabelled recordings" if queue else f"Train {method} of run {get_run(workspace, run.id).id}"
    return submit(workspace, "train", title, {"run": run.id, "method": method, "queue": queue})


def saved_models(workspace: Workspace) -> list[Path]:
    """Newest first. An account sees those of the runs that it sees."""
    with transaction(workspace, right=Right.REVIEW) as session:
        access, used = access_in(session), runs.datasets_by_run(session)
    paths = list((workspace.path / "models").glob("*.pcgmodel"))
    if access.datasets is not None:
        paths = models_of_runs(workspace, {run for run, datasets in used.items() if access.sees(datasets)})
    return sorted(paths, key=lambda path: -path.stat().st_mtime)


def models_of_runs(workspace: Workspace, run_ids: set[int]) -> list[Path]:
    named = {str(run) for run in run_ids}
    return sorted(
        path for path in (workspace.path / "models").glob("run-*.pcgmodel") if path.name.split("-")[1] in named
    )


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    run = get_run(workspace, arguments["run"])
    if arguments["queue"]:
        return {"queued": queue_uncertain(workspace, run, arguments["method"], progress)}
    made = model_of_run(workspace, run, arguments["method"], progress)
    place = [one.name for one in run.spec.methods].index(arguments["method"])
    slug = re.sub(r"[^A-Za-z0-9+]+", "-", arguments["method"])[:60]
    with replacing(path := workspace.path / "models" / f"run-{run.id}-{slug}-{place + 1}.pcgmodel") as file:
        write_model(made, file)
    return {"model": path.name}


def model_of_run(workspace: Workspace, run: Run, name: str, progress: Progress) -> Model:
    """Train one of a run's methods as the run did. Its test predictions give the calibration and the card's scores.

    After cross-validation it learns from all the run's recordings. After a holdout it learns from the training set
    alone, and so is the very model that was tested.
    """
    if run.warning:
        raise TaskError(f"A model's card needs honest scores; run it under grouped, not {run.spec.protocol}.")
    with transaction(workspace) as session:
        row = find_run(session, run.id)
    method, spec = next(one for one in run.spec.methods if one.name == name), run.spec
    scored = execution.frozen_units(workspace, row, part_of(progress, 0, 0.2))
    segmenter = locate(workspace, execution.segmenter_of(method, spec))
    all_rows = scored.table(method, segmenter, part_of(progress, 0.2, 0.5))[0]
    units, splits = scored.units, execution.splits_for(spec, scored.units)
    trained_on = splits[0][0] if spec.protocol == "holdout" else np.arange(len(units.labels))
    training_table = all_rows.take(np.flatnonzero(np.isin(all_rows.units, trained_on)))
    unseen_sources = spec.protocol == "leave-source-out"

    progress(0.5, "Training the model")
    method = tuned(method, all_rows, units, trained_on, seed=spec.seed, unseen_sources=unseen_sources)[0]
    fit = partial(trained_model.fit, method, training_table, units, unseen_sources=unseen_sources)
    (fitted,) = gather(fit, [spec.seed])  # on one thread, as the run's folds were

    held_out = stored_predictions(workspace, run.id, name)
    scores = run.scores_of(name) | {"protocol": spec.protocol}
    readable = readable_units(scored, segmenter, part_of(progress, 0.7, 1))
    training_units = units.take(trained_on)
    rates = {
        scored.marked[position].recording.rate
        for unit in trained_on.tolist()
        for position in scored.recordings_of(unit)
    }
    card = Card(
        method=method,
        task=spec.task,
        signal=method.features.part.signal,
        classes=list(run.classes),
        synthetic=run.synthetic,
        credit=get_dataset(workspace, present_task(workspace, run).dataset).credit,
        counts=_counts(training_units, spec.task.unit),
        sources=sorted(set(training_units.sources.tolist()) - {""}),
        sample_rates=sorted(rates),
        scores=scores,
        checks=[f"{check.topic}. {check.text}" for check in trust_checks(workspace, run, method=name, names=False)],
        notes=run.notes,
        seed=spec.seed,
        trained=f"{models.now():%Y-%m-%d}",
        versions=installed_versions(),
        unseen_sources=unseen_sources,
        answered=_answered(units, held_out, readable) if estimate_of(scores).beats_chance else Answered(share=0.0),
    )
    familiarity = trained_model.fit_familiarity(fitted, all_rows.only_scored(), trained_on, splits)
    arrays = {
        "calibration": trained_model.fit_calibration(held_out.probabilities, units.labels[held_out.units]),
        "usual": np.median(training_table.rows, axis=0),
        **{f"familiar/{key}": value for key, value in familiarity.items()},
        **{f"segmenter/{key}": value for key, value in weights_of(segmenter).items()},
        **fingerprint_arrays(card, fitted, weights_of(segmenter), training_table),
        **table_arrays(training_table, units),
    }
    return Model(card, fitted, arrays)


def _counts(units: Units, unit_name: str) -> dict[str, dict[str, int]]:
    counts = {}
    for code, label in enumerate(units.classes):
        groups = units.groups[units.labels == code]
        counts[label] = {"patients": len(np.unique(groups)), f"{unit_name}s": len(groups)}
    return counts


def _answered(units: Units, held_out: Predictions, readable: Mask) -> Answered:
    kept = readable[held_out.units]
    tested = units.take(held_out.units[kept])
    scores: dict[str, float] = {}
    if len(np.unique(tested.labels)) > 1:
        for measure, weighting in weightings(tested.labels, tested.sources).items():
            scores[measure] = weighting.score(held_out.predicted[kept] == tested.labels)
    return Answered(share=float(kept.mean()), **scores)


def queue_uncertain(workspace: Workspace, run: Run, name: str, progress: Progress = silent) -> int:
    """Queue the dataset's unlabelled recordings, those that the method is least sure of first. Return how many."""
    task = present_task(workspace, run)
    table = list_recordings(workspace, task.dataset)
    signal = next(one for one in run.spec.methods if one.name == name).features.part.signal
    unlabelled = set(table.loc[table["label"] == "", "id"])
    if not (
        waiting := [
            one for one in all_recordings(workspace, task.dataset) if one.id in unlabelled and one.kind == signal
        ]
    ):
        raise TaskError(f"Every recording of {task.dataset!r} has a label.")
    made = model_of_run(workspace, run, name, part_of(progress, 0, 0.7))
    wanted = [(one, None) for one in with_marks(workspace, waiting, task, up_to=None)]
    rows, _ = measure_recordings(
        wanted,
        made.card.method,
        locate(workspace, execution.segmenter_of(made.card.method, run.spec)),
        part_of(progress, 0.7, 1),
    )
    certainty = [made.fitted.rows(own).mean(axis=0).max() for own in rows]
    save_queue(workspace, task.dataset, UNCERTAIN, [waiting[at].id for at in np.argsort(certainty, kind="stable")])
    return len(waiting)

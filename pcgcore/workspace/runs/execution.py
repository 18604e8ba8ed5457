"""Carry out a frozen run. Each method is stored as it finishes, so an interrupted run resumes with the rest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from db import models, runs
from pcgcore.errors import MethodError, WorkspaceError
from pcgcore.evaluation.baselines import COLUMNS_ALONE, baselines, chance_by_construction
from pcgcore.evaluation.confounds import find_confounds
from pcgcore.evaluation.cross_validation import Outcome, cross_validate
from pcgcore.evaluation.measures import leading_measure, weightings
from pcgcore.evaluation.metrics import Predictions, score
from pcgcore.evaluation.protocols import Split, Units, link_groups, make_splits, recording_units
from pcgcore.evaluation.statistics import FIXED_MODEL, WORST_CASE, paired_tests
from pcgcore.methods.method import Method
from pcgcore.parallel.pool import Progress, part_of
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.duplicates import overlapping_pairs
from pcgcore.workspace.datasets.recordings import Recording, recordings_by_id
from pcgcore.workspace.datasets.trained_weights import locate
from pcgcore.workspace.runs.features import Marked, marks_from_json, with_marks
from pcgcore.workspace.runs.results import find_run, run_recordings
from pcgcore.workspace.runs.scored_units import Scored, find_units
from pcgcore.workspace.runs.tasks import RunSpec

# Under the other protocols, training on thirds of the patients would say little about the run's own training sets.
_MEASURED = ("grouped", "fixed")


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    with transaction(workspace) as session:
        run = find_run(session, arguments["run"])
        finished = {result.method for result in runs.results_of(session, run.id)}
    spec = RunSpec.model_validate(run.spec)
    scored = frozen_units(workspace, run, part_of(progress, 0, 0.1))
    splits = splits_for(spec, scored.units)
    if spec.protocol == "holdout" and len(
        spare := np.setdiff1d(np.arange(len(scored.owners)), np.concatenate(splits[0]))
    ):
        scored.notes.append(
            f"Left out of training for sharing a patient or audio with the test set: "
            f"{len(set(scored.owners[spare])):,} of the recordings."
        )
    _note(workspace, run.id, scored.notes)
    _store_baselines(workspace, run.id, spec, scored, splits, finished)
    families: dict[str, list[Method]] = defaultdict(list)
    for method in spec.methods:
        if method.name not in finished:
            families[method.features_key].append(method)
    for number, methods in enumerate(families.values()):
        stage = part_of(progress, *(0.1 + 0.9 * (number + done) / len(families) for done in (0, 1)))
        try:
            table, lacking = scored.table(
                methods[0], locate(workspace, segmenter_of(methods[0], spec)), part_of(stage, 0, 0.25)
            )
        except MethodError as error:
            for method in methods:
                _store_method(workspace, run.id, spec, scored, Outcome(method, None, 0.0, str(error)))
            continue
        if lacking:
            _note(
                workspace,
                run.id,
                [f"No cycle was found in {lacking:,} of the recordings; 1 s pieces were used instead."],
            )
        for outcome in cross_validate(
            methods,
            table,
            scored.units,
            splits,
            seed=spec.seed,
            unseen_sources=spec.protocol == "leave-source-out",
            measure_training=spec.protocol in _MEASURED,
            progress=part_of(stage, 0.25, 1),
        ):
            _store_method(workspace, run.id, spec, scored, outcome)
    _store_tests(workspace, run.id, spec, scored)
    return {"run": run.id}


def frozen_marks(workspace: Workspace, run: models.Run, recordings: Sequence[Recording]) -> list[Marked]:
    if run.marks is not None:
        return marks_from_json(recordings, run.marks)
    return with_marks(workspace, recordings, RunSpec.model_validate(run.spec).task, up_to=run.last_annotation)


def segmenter_of(method: Method, spec: RunSpec) -> str:
    """When cycles are scored, all methods must share them."""
    return spec.task.segmenter if spec.task.by_piece else method.segmenter or spec.task.segmenter


def splits_for(spec: RunSpec, units: Units) -> list[Split]:
    return make_splits(
        units, spec.protocol, folds=spec.folds, seed=spec.seed, test_share=spec.test_share, repeats=spec.repeats
    )


def frozen_units(workspace: Workspace, run: models.Run, progress: Progress) -> Scored:
    spec = RunSpec.model_validate(run.spec)
    with transaction(workspace) as session:
        frozen = runs.recordings_of(session, run.id)
    if any(row.recording_id is None for row in frozen):
        raise WorkspaceError(f"Recordings of run {run.id} have been deleted or erased; start a new comparison.")
    recordings = recordings_by_id(workspace, [row.recording_id or 0 for row in frozen])
    pairs = overlapping_pairs(recordings, part_of(progress, 0, 0.3))
    groups = link_groups([row.patient for row in frozen], pairs)
    with transaction(workspace, write=True) as session:
        runs.set_groups(session, run.id, groups.tolist())
    marked = frozen_marks(workspace, run, recordings)
    scored = find_units(
        spec.task,
        marked,
        recording_units(
            run.classes,
            [row.label for row in frozen],
            groups,
            [row.source for row in frozen],
            [row.part for row in frozen],
        ),
        [row.patient for row in frozen],
        segmenter=locate(workspace, spec.task.segmenter),
        screener=locate(workspace, spec.task.screen_with),
        seed=spec.seed,
        progress=part_of(progress, 0.3, 1),
    )
    notes = [f"Pairs of recordings that share audio, and so count as one patient: {len(pairs):,}."] if pairs else []
    if corrected := sum("states" in one.tiers for one in marked):
        notes.append(f"Cycles were cut by saved states, not automatic ones, in {corrected:,} of the recordings.")
    return replace(scored, notes=notes + scored.notes)


def _training_share(spec: RunSpec, measured: float = WORST_CASE) -> float:
    return FIXED_MODEL if spec.protocol == "holdout" else measured


def _store_tests(workspace: Workspace, run_id: int, spec: RunSpec, scored: Scored) -> None:
    """Two methods differ mostly by the luck of their training, so the tests allow for the worst case."""
    with transaction(workspace) as session:
        results = [one for one in runs.results_of(session, run_id) if not one.error]
        rows = {one.method: runs.predictions_of(session, one.id) for one in results}
    tested = scored.units.take(np.array([row.unit for row in rows[results[0].method]]))
    measure = leading_measure(one.metrics for one in results)
    weighting = weightings(tested.labels, tested.sources)[measure]
    right = {}
    for one in results:
        if measure in one.metrics.get("at_chance", ()):
            right[one.method] = weighting.guessing
        else:
            right[one.method] = np.array([row.label == row.predicted for row in rows[one.method]])
    tests = paired_tests(
        weighting.strata, right, tested.groups, weights=weighting.weights, training_share=_training_share(spec)
    )
    with transaction(workspace, write=True) as session:
        session.get_one(models.Run, run_id).tests = tests


def _store_baselines(
    workspace: Workspace, run_id: int, spec: RunSpec, scored: Scored, splits: list[Split], finished: set[str]
) -> None:
    by_recording = pd.DataFrame(run_recordings(workspace, run_id)["covariates"].tolist(), dtype=str).fillna("")
    covariates = by_recording.iloc[scored.owners].reset_index(drop=True)
    for name, guesses in baselines(scored.units, splits, covariates, seed=spec.seed).items():
        if name in finished:
            continue
        at_chance = chance_by_construction(name, guesses)
        metrics = score(
            scored.units,
            guesses,
            seed=spec.seed,
            training_share=_training_share(spec),
            at_chance=at_chance,
            by_patient=spec.task.unit == "patient",
        )
        metrics["at_chance"] = at_chance
        if name == COLUMNS_ALONE:
            metrics["columns"] = list(covariates.columns)
            metrics["confounds"] = [asdict(one) for one in find_confounds(scored.units, covariates, seed=spec.seed)]
        result = models.Result(
            run_id=run_id, method=name, baseline=True, error="", seconds=0.0, metrics=metrics, details=[]
        )
        with transaction(workspace, write=True) as session:
            runs.add_result(session, result, _prediction_rows(scored, guesses))


def _store_method(workspace: Workspace, run_id: int, spec: RunSpec, scored: Scored, outcome: Outcome) -> None:
    details, metrics, prediction_rows = outcome.details, {}, []
    if outcome.predictions:
        prediction_rows = _prediction_rows(scored, outcome.predictions)
        metrics = score(
            scored.units,
            outcome.predictions,
            seed=spec.seed,
            training_share=_training_share(spec, outcome.training_share),
            by_patient=spec.task.unit == "patient",
        )
    if trained := [fold["train_accuracy"] for fold in details if "train_accuracy" in fold]:
        metrics["train_accuracy"] = float(np.mean(trained))
    if details and (embedding := details[0].get("embedding")):
        shown = embedding["unit"]
        points = embedding | {"position": scored.owners[shown].tolist(), "label": scored.units.labels[shown].tolist()}
        details = [details[0] | {"embedding": points}, *details[1:]]
    result = models.Result(
        run_id=run_id,
        method=outcome.method.name,
        baseline=False,
        error=outcome.error,
        seconds=outcome.seconds,
        metrics=metrics,
        details=details,
    )
    with transaction(workspace, write=True) as session:
        runs.add_result(session, result, prediction_rows)


def _prediction_rows(scored: Scored, predictions: Predictions) -> list[dict[str, Any]]:
    columns = {
        "unit": predictions.units.tolist(),
        "position": scored.owners[predictions.units].tolist(),
        "fold": predictions.folds.tolist(),
        "label": scored.units.labels[predictions.units].tolist(),
        "predicted": predictions.predicted.tolist(),
        "probabilities": predictions.probabilities.tolist(),
    }
    if scored.pieces:
        columns |= {edge: [getattr(scored.pieces[unit], edge) for unit in columns["unit"]] for edge in ("start", "end")}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _note(workspace: Workspace, run_id: int, notes: list[str]) -> None:
    with transaction(workspace, write=True) as session:
        run = session.get_one(models.Run, run_id)
        run.notes = list(dict.fromkeys([*run.notes, *notes]))

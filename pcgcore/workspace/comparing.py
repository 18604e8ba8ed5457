"""Freeze a comparison as a run, and carry it out."""

import platform
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from db import annotations, models, runs
from pcgcore.arrays import Ints
from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.baselines import baselines
from pcgcore.evaluation.crossval import cross_validate
from pcgcore.evaluation.methods import Method, parse_method
from pcgcore.evaluation.metrics import Predictions, score
from pcgcore.evaluation.protocols import Units, link_groups, make_splits
from pcgcore.parallel import Progress, part_of, silent
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.version import __version__
from pcgcore.workspace.cache import code_version
from pcgcore.workspace.datasets import find_dataset, get_dataset
from pcgcore.workspace.features import feature_table, overlapping_pairs, with_marks
from pcgcore.workspace.jobs import add_job, get_job, perform
from pcgcore.workspace.models import count_trained_on, locate
from pcgcore.workspace.recordings import recordings_by_id
from pcgcore.workspace.runs import Run, get_run
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.tasks import RunSpec, Task, select


def compare(
    workspace: Workspace,
    task: str | Task,
    methods: Sequence[str | Method],
    *,
    protocol: str = "grouped",
    folds: int = 5,
    seed: int = 0,
    progress: Progress = silent,
) -> Run:
    """Cross-validate methods on a dataset, given by name or as a Task, and return the finished run."""
    run = start_comparison(
        workspace, make_spec(task, methods, protocol=protocol, folds=folds, seed=seed), background=False
    )
    perform(workspace, get_job(workspace, run.job.id), work, progress)
    return get_run(workspace, run.id)


def make_spec(task: str | Task, methods: Sequence[str | Method], *, protocol: str, folds: int, seed: int) -> RunSpec:
    given = [methods] if isinstance(methods, str) else methods
    parsed = {method.name: method for method in (parse_method(one) if isinstance(one, str) else one for one in given)}
    if not parsed:
        raise MethodError("Choose at least one method.")
    if not 0 <= seed < 2**32:
        raise TaskError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")
    if folds < 2:
        raise TaskError(f"A comparison needs 2 folds or more, not {folds}.")
    task = Task(dataset=task) if isinstance(task, str) else task
    return RunSpec(task=task, methods=tuple(parsed.values()), protocol=protocol, folds=folds, seed=seed)


def start_comparison(workspace: Workspace, spec: RunSpec, *, background: bool = True) -> Run:
    """Refuse what cannot work, then freeze the recordings and labels as they are now."""
    segmenter = spec.task.segmenter or get_dataset(workspace, spec.task.dataset).settings.segmenter
    spec = spec.model_copy(update={"task": spec.task.model_copy(update={"segmenter": segmenter})})
    weights = weights_of(locate(workspace, segmenter))
    selection = select(workspace, spec.task)
    table = selection.recordings
    groups = link_groups(table["patient"].tolist())
    units = _units(selection.classes, table["label"].tolist(), groups, table["source"].tolist())
    make_splits(units, spec.protocol, folds=spec.folds, seed=spec.seed)
    digests = [recording._digest for recording in recordings_by_id(workspace, table["id"].tolist())]
    if seen := count_trained_on(weights, digests):
        selection.notes.append(
            f"The segmenter ({segmenter}) was trained on the S1 and S2 marks, not the labels, of {seen:,} of these "
            "recordings. It may cut new recordings a little less well."
        )
    frozen = table[["id", "recording", "patient", "source", "label"]].rename(
        columns={"id": "recording_id", "recording": "name"}
    )
    with transaction(workspace, write=True) as session:
        dataset = find_dataset(session, spec.task.dataset)
        job = add_job(session, workspace.author, "compare", f"Compare on {dataset.name}", {}, background=background)
        run = models.Run(
            job_id=job.id,
            dataset_id=dataset.id,
            dataset=dataset.name,
            synthetic=dataset.synthetic,
            spec=spec.model_dump(mode="json"),
            classes=list(selection.classes),
            last_annotation=annotations.last_id(session),
            versions=_versions(),
            notes=selection.notes,
        )
        session.add(run)
        session.flush()
        session.get_one(models.Job, job.id).arguments = {"run": run.id}
        frozen = frozen.assign(run_id=run.id, position=frozen.index, digest=digests, group=groups)
        runs.add_recordings(session, frozen.to_dict("records"))
    return get_run(workspace, run.id)


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """Each method is stored as it finishes, so an interrupted run resumes with the rest."""
    with transaction(workspace) as session:
        run = session.get_one(models.Run, arguments["run"])
        frozen = runs.recordings_of(session, run.id)
        finished = {result.method for result in runs.results_of(session, run.id)}
    spec = RunSpec.model_validate(run.spec)
    recordings = recordings_by_id(workspace, [row.recording_id or -1 for row in frozen])
    pairs = overlapping_pairs(recordings, part_of(progress, 0, 0.03))
    groups = link_groups([row.patient for row in frozen], pairs)
    with transaction(workspace, write=True) as session:
        runs.set_groups(session, run.id, groups.tolist())
    if pairs:
        _note(workspace, run.id, f"Pairs of recordings that share audio, and so count as one patient: {len(pairs):,}.")
    units = _units(tuple(run.classes), [row.label for row in frozen], groups, [row.source for row in frozen])
    splits = make_splits(units, spec.protocol, folds=spec.folds, seed=spec.seed)

    def store(
        name: str, predictions: Predictions | None, *, baseline: bool = False, seconds: float = 0, error: str = ""
    ) -> None:
        metrics = score(units, predictions, seed=spec.seed) if predictions else {}
        result = models.Result(
            run_id=run.id, method=name, baseline=baseline, error=error, seconds=seconds, metrics=metrics
        )
        with transaction(workspace, write=True) as session:
            runs.add_result(session, result, _prediction_rows(units, predictions) if predictions else [])

    for name, guesses in baselines(units, splits).items():
        if name not in finished:
            store(name, guesses, baseline=True)
    families: dict[str, list[Method]] = defaultdict(list)
    for method in spec.methods:
        if method.name not in finished:
            families[method.features_key].append(method)
    marked = with_marks(workspace, recordings, spec.task, up_to=run.last_annotation)
    if corrected := sum(one.states is not None for one in marked):
        _note(
            workspace,
            run.id,
            f"Cycles were cut by saved states, not automatic ones, in {corrected:,} of the recordings.",
        )
    for number, methods in enumerate(families.values()):
        stage = part_of(progress, *(0.03 + 0.97 * (number + done) / len(families) for done in (0, 1)))
        try:
            table, lacking = feature_table(
                marked, methods[0], locate(workspace, spec.task.segmenter), part_of(stage, 0, 0.25)
            )
        except MethodError as error:
            for method in methods:
                store(method.name, None, error=str(error))
            continue
        if lacking:
            _note(
                workspace, run.id, f"No cycle was found in {lacking:,} of the recordings; 1 s pieces were used instead."
            )
        for outcome in cross_validate(methods, table, units, splits, seed=spec.seed, progress=part_of(stage, 0.25, 1)):
            store(outcome.method.name, outcome.predictions, seconds=outcome.seconds, error=outcome.error)
    return {"run": run.id}


def _units(classes: tuple[str, ...], labels: list[str], groups: Ints, sources: list[str]) -> Units:
    return Units(classes, np.array([classes.index(label) for label in labels]), groups, np.array(sources))


def _prediction_rows(units: Units, predictions: Predictions) -> list[dict[str, Any]]:
    columns = {
        "position": predictions.units,
        "fold": predictions.folds,
        "label": units.labels[predictions.units],
        "predicted": predictions.predicted,
        "probabilities": predictions.probabilities,
    }
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(one.tolist() for one in columns.values()), strict=True)
    ]


def _note(workspace: Workspace, run_id: int, note: str) -> None:
    with transaction(workspace, write=True) as session:
        run = session.get_one(models.Run, run_id)
        run.notes = list(dict.fromkeys([*run.notes, note]))


def _versions() -> dict[str, str]:
    ours = {"pcg-workbench": __version__, "signal code": code_version(), "python": platform.python_version()}
    return ours | {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pywavelets", "soxr")}

"""Check a comparison, and freeze it as a run."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd

from db import annotations, catalog, models, runs
from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.baselines.baselines import BASELINES
from pcgcore.evaluation.protocols.splits import link_groups, recording_units
from pcgcore.evaluation.scores.metrics import Predictions
from pcgcore.evaluation.table import TRAINING_CYCLES
from pcgcore.evaluation.targets.target import Target
from pcgcore.formats.grouping import GROUPING, grouping_of
from pcgcore.formats.text import folded
from pcgcore.methods.costs import estimated_seconds
from pcgcore.methods.method import Method, check_suits
from pcgcore.methods.recipes import by_site, for_signal, make_method, with_suitable_features
from pcgcore.methods.titles import title_of
from pcgcore.parallel.local import processes
from pcgcore.parallel.memory import collecting_seldom
from pcgcore.parallel.pool import Progress
from pcgcore.quality.screeners import screener_weights
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.version import __version__
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.code_versions import science_version
from pcgcore.workspace.core.jobs import add_job, perform
from pcgcore.workspace.core.store import Workspace, access_of, transaction
from pcgcore.workspace.datasets.lookup import find_dataset
from pcgcore.workspace.datasets.table import covariates_of, groupings_in
from pcgcore.workspace.datasets.trained_weights import count_trained_on, locate
from pcgcore.workspace.runs import execution
from pcgcore.workspace.runs.folds import borrow_folds, with_kept_folds
from pcgcore.workspace.runs.notes import Note, texts_of
from pcgcore.workspace.runs.results import FROZEN_FACTS, get_run
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.starting.own_methods import notes_on_own, without_missing_rows
from pcgcore.workspace.runs.starting.unused_options import unused_options
from pcgcore.workspace.runs.stored import FORMAT, store_notes
from pcgcore.workspace.runs.tasks.facts import checked_columns, given_values, postures_in
from pcgcore.workspace.runs.tasks.features import StoredMarks
from pcgcore.workspace.runs.tasks.grouping_columns import columns_to_freeze
from pcgcore.workspace.runs.tasks.holdouts import with_parts
from pcgcore.workspace.runs.tasks.label_columns import label_columns
from pcgcore.workspace.runs.tasks.selection import Selection, check_healthy, select
from pcgcore.workspace.runs.tasks.task import RunOptions, RunSpec, Task
from pcgcore.workspace.runs.verdicts import checked_measure


def run_now(workspace: Workspace, spec: RunSpec, progress: Progress) -> Run:
    """Start a comparison, carry it out in this process, and return the finished run."""
    with collecting_seldom():
        return finish(workspace, start_comparison(workspace, spec, background=False), progress)


def finish(workspace: Workspace, run: Run, progress: Progress) -> Run:
    """Carry out, in this process, a run that was not started in the background."""
    perform(workspace, run.job, execution.work, progress)
    return get_run(workspace, run.id)


def make_spec(task: str | Task, methods: Sequence[str | Method], **options: Any) -> RunSpec:
    """Return a checked RunSpec. `options` are its other fields."""
    if isinstance(task, str):
        task = Task(dataset=task)
    by_name: dict[str, Method] = {}
    for given in methods:
        method = make_method(given) if isinstance(given, str) else given
        if by_name.get(method.name, method) != method or method.name in BASELINES:
            raise MethodError(f"Two different methods are called {method.name!r}; give one another name.")
        by_name[method.name] = method
    if not by_name:
        raise MethodError("Choose at least one method.")
    defaults = RunOptions().model_dump()
    spec = RunSpec.model_validate(defaults | options | {"task": task, "methods": tuple(by_name.values())})
    if not 0 <= spec.seed < 2**32:
        raise TaskError(f"The seed must be from 0 to {2**32 - 1}, not {spec.seed}.")
    most_repeats = 100 if spec.splitter.draws_folds else 1
    if not 1 <= spec.repeats <= most_repeats:
        raise TaskError("Folds can be repeated 1 to 100 times, and only under grouped and shuffled.")
    spec.splitter.check(spec.folds, spec.test_share)
    return spec.model_copy(update={"rank_by": checked_measure(spec.rank_by)}) if spec.rank_by else spec


def start_comparison(workspace: Workspace, spec: RunSpec, *, background: bool = True) -> Run:
    """Refuse what cannot work, then freeze the recordings and labels as they are now, and return the waiting run."""
    spec, table, classes, notes, left_out = plan_comparison(workspace, spec)
    return freeze(workspace, spec, table, classes, notes, left_out=left_out, background=background)


class Planned(NamedTuple):
    """A checked comparison, and all that `freeze` stores of it."""

    spec: RunSpec
    table: pd.DataFrame
    classes: list[str]
    notes: list[Note]
    left_out: dict[str, int]


def plan_comparison(workspace: Workspace, spec: RunSpec) -> Planned:
    """Return what a comparison would use now, or refuse what cannot work. Nothing is stored."""
    access_of(workspace).require(Right.RESEARCH)
    selection = select(workspace, spec.task, strict=not spec.test_dataset)
    check_healthy(selection)
    classes = list(selection.sizes)
    if spec.rank_by:
        checked_measure(spec.rank_by, selection.target.measures)
    is_withheld = len(classes) == 2 and selection.target.tells_healthy and not selection.healthy.name
    if spec.rank_by in ("sensitivity", "specificity", "f1") and is_withheld:
        raise TaskError(f"To rank by {spec.rank_by}, say which class is healthy: {' or '.join(classes)}.")
    task = selection.task.model_copy(update={"with_columns": checked_columns(selection.task, selection.recordings)})
    methods = suited_methods([method for method in spec.methods if not method.is_twin], task, selection.signal)
    healthy = {"healthy": selection.healthy.name, "healthy_assumed": False}
    spec = spec.model_copy(update={"task": task, "methods": methods, **healthy})
    check_methods(spec, selection.signal, selection.target, methods)
    if spec.task.screen_with:
        screener_weights(locate(workspace, spec.task.screen_with))  # refuses an unknown screener

    table, test_set_notes, left_out = without_missing_rows(workspace, methods, with_parts(workspace, spec, selection))
    table, table_notes = with_frozen_facts(workspace, table, spec.task, external=spec.is_external)
    spec, table, fold_notes = borrow_folds(workspace, spec, table)
    notes = selection.remarks + test_set_notes + fold_notes + unused_options(spec, selection.signal)
    notes += _regressor_notes(spec, selection.target)
    notes += _segmenter_notes(workspace, spec, selection.signal, table["digest"].tolist()) + table_notes
    return Planned(spec, table, classes, notes + notes_on_own(methods), left_out)


def suited_methods(methods: Sequence[Method], task: Task, signal: str) -> tuple[Method, ...]:
    """Return the methods in their forms for a task. If it gives them columns, their twins without those follow."""
    suited = [with_suitable_features(for_signal(method, signal), signal, by_piece=task.by_piece) for method in methods]
    if task.scored.pools_patient:
        suited = [by_site(method) for method in suited]
    suited = [method.model_copy(update={"with_columns": task.with_columns}) for method in suited]
    return (*suited, *(method.twin() for method in suited if task.with_columns))


def check_methods(spec: RunSpec, signal: str, target: Target, methods: Sequence[Method]) -> None:
    """Refuse any of these methods of a run that does not suit the task, or whose aim is for another."""
    for method in methods:
        check_suits(method, signal=signal, by_piece=spec.task.by_piece, target=target)
        settings = method.classifier.settings if method.classifier.name == "ensemble" else {}
        if settings.get("aim", "").startswith("circor") and not target.learns_each_class:
            raise MethodError(f"CirCor's aims are for its classes, and the target is {target.kind}.")
        if settings.get("miss_cost") and not target.tells_healthy:
            raise MethodError(f"The cost of a miss is for a question of classes, and the target is {target.kind}.")
        sets_threshold = settings.get("miss_cost") or settings.get("aim") == "circor-outcome"
        if sets_threshold and target.tells_healthy and not target.healthy:
            raise TaskError(f"To weigh a miss against a false alarm, say which is healthy: {', '.join(target.names)}.")
        if settings.get("miss_cost") and spec.costs != (settings["miss_cost"], settings["false_alarm_cost"]):
            raise MethodError("The methods of one run must be given the same costs, since all are scored by them.")


def check_test_set(workspace: Workspace, spec: RunSpec, selection: Selection) -> list[str]:
    """Return what is to be said of a holdout's test set before the start, or raise a TaskError if it cannot work."""
    if not (spec.splitter.holds_out or spec.splitter.reads_fold_column):
        return []
    return texts_of(with_parts(workspace, spec, selection).notes)


def estimate_seconds(spec: RunSpec, selection: Selection) -> float:
    """Return roughly how long a comparison on these recordings will take, if nothing is cached."""
    task, seconds = selection.task, selection.recordings["seconds"]
    rows = int(seconds.clip(upper=TRAINING_CYCLES).sum())  # a heart beats about once a second
    if task.by_piece:
        rows = sum(selection.sizes.values()) if task.labels_in_tiers else int(seconds.sum())
    if task.per_class:
        rows = min(rows, task.per_class * len(selection.sizes) * (1 if task.by_piece else TRAINING_CYCLES))
    return estimated_seconds(
        suited_methods(spec.methods, task, selection.signal),
        hours=seconds.sum() / 3600,
        recordings=rows if task.by_piece else len(seconds),
        rows=rows,
        fits=spec.splitter.fits(splits=spec.folds * spec.repeats, sources=selection.recordings["source"].nunique()),
        processes=processes(),
    )


def with_frozen_facts(
    workspace: Workspace, table: pd.DataFrame, task: Task, *, external: bool = False
) -> tuple[pd.DataFrame, list[Note]]:
    """Return a task's recordings with all else that a run keeps of them, and notes about those columns."""
    with transaction(workspace) as session:
        digests = table["id"].map(catalog.digests_by_id(session, table["id"].tolist()))
    covariates, restating = covariates_of(table, task.label_field, table["part"] == 0 if external else None)
    of_label = set(map(folded, label_columns(table, task.label_field)))
    covariates = covariates[[name for name in covariates if folded(name) not in of_label]]
    with transaction(workspace) as session:
        for_subgroups = columns_to_freeze(session, table, task, list(covariates))
    given, notes = given_values(table, task.with_columns)
    columns = {folded(name): table[name] for name in table.columns}
    table = table.assign(
        digest=digests,
        age=columns.get("age", ""),
        sex=columns.get("sex", columns.get("gender", "")),
        posture=postures_in(table),
        given=given,
        columns=for_subgroups,
        quality=table["verdict"],
        grouping=groupings_in(table),
        covariates=[dict(zip(covariates.columns, row, strict=True)) for row in covariates.to_numpy()],
    )
    if GROUPING in columns:
        unclear = sorted(value for value in set(columns[GROUPING]) if value and not grouping_of(value))
        if unclear:
            notes.append(Note(f"The grouping {unclear[0]!r} is neither coarser nor finer, so it was passed over."))
    if restating:
        listed = ", ".join(restating)
        notes.append(Note(f"The baselines do not see these columns, which seem to restate the label: {listed}."))
    return table, notes


def freeze(
    workspace: Workspace,
    spec: RunSpec,
    table: pd.DataFrame,
    classes: list[str],
    notes: list[Note],
    *,
    marks: StoredMarks | None = None,
    origin: int | None = None,
    left_out: Mapping[str, int] | None = None,
    model_file: str = "",
    extends: int | None = None,
    elsewhere: Mapping[str, Predictions] | None = None,
    exact_ids: bool = False,
    background: bool,
) -> Run:
    """Store a run and its job, and return the run.

    `table` has the columns of `run_recordings`. `marks` come with a run file; otherwise the workspace's count. An
    evaluation needs its `model_file`. It takes over the results of the run that it `extends`. `elsewhere` has the
    predictions of methods that were trained there. `exact_ids` is for repeating a run in which 007 and 7 were two
    patients.
    """
    groups = link_groups(table["patient"].tolist(), exact=exact_ids)
    versions = installed_versions()
    if groups.tolist() != link_groups(table["patient"].tolist(), exact=True).tolist():
        versions = versions | {execution.ID_RULE: "1"}
    facts = [*FROZEN_FACTS] if spec.folds_from is None else [*FROZEN_FACTS, "kept_folds"]
    if not spec.task.by_piece and spec.kind.trains:  # refuse now what could not be split later
        labels, sources, parts = table["label"].tolist(), table["source"].tolist(), table["part"].tolist()
        units = recording_units(spec.task.asks(classes, spec.healthy), labels, groups, sources, parts)
        execution.splits_for(
            spec, with_kept_folds(spec, units, table["patient"].tolist(), list(table.get("kept_folds", [])))
        )
    with transaction(workspace, write=True) as session:
        dataset = find_dataset(session, spec.task.dataset)
        synthetic = dataset.synthetic
        if spec.test_dataset and marks is None:  # a run file's test dataset may have another name here
            synthetic |= find_dataset(session, spec.test_dataset).synthetic
        kind = spec.kind.job
        job = add_job(session, kind, f"{kind.capitalize()} on {dataset.name}", {}, background=background)
        run = models.Run(
            job_id=job.id,
            dataset_id=dataset.id,
            dataset=dataset.name,
            dataset_ids=sorted({dataset.id, *catalog.datasets_holding(session, table["id"].tolist())}),
            synthetic=synthetic,
            spec=spec.model_dump(mode="json"),
            classes=classes,
            last_annotation=annotations.last_id(session),
            marks=marks,
            left_out=None if left_out is None else list(left_out.items()),
            origin_id=origin,
            versions=versions,
        )
        store_notes(run, notes)
        session.add(run)
        session.flush()
        arguments: dict[str, Any] = {"run": run.id, "path": model_file, "extends": extends}
        arguments["elsewhere"] = {
            name: {field: values.tolist() for field, values in vars(own).items()}
            for name, own in (elsewhere or {}).items()
        }
        session.get_one(models.Job, job.id).arguments = {name: value for name, value in arguments.items() if value}
        note(session, kind, dataset.name, f"run {run.id}")
        frozen = table[["digest", "patient", "source", "label", "part"]].assign(
            run_id=run.id,
            position=range(len(table)),
            recording_id=table["id"],
            name=table["recording"],
            group=groups,
            facts=table[facts].to_dict("records"),
        )
        runs.add_recordings(session, frozen.to_dict("records"))
    return get_run(workspace, run.id)


def _regressor_notes(spec: RunSpec, target: Target) -> list[Note]:
    if not target.learns_numbers:
        return []
    steps = [method.classifier for method in spec.methods if method.classifier.name != "ensemble"]
    steps = [step for step in steps if not step.own]
    forms = {f"{type(step.regressor()).__name__} for {title_of(step.kind, step.name)}" for step in steps}
    text = f"scikit-learn's regressors took the classifiers' places: {', '.join(sorted(forms))}."
    return [Note(text)] if forms else []


def _segmenter_notes(workspace: Workspace, spec: RunSpec, signal: str, digests: list[str]) -> list[Note]:
    notes = []
    cuts_cycles = any(not (one.features.own and one.features.own.whole_recording) for one in spec.methods)
    for name in spec.segmenters() if cuts_cycles else []:
        seen = count_trained_on(weights_of(locate(workspace, name)), digests)
        if seen:
            text = (
                f"The segmenter ({name}) was trained on the S1 and S2 marks, not the labels, of {seen:,} of these "
                "recordings. It may cut new recordings a little less well."
            )
            notes.append(Note(text))
    overruled = any(method.segmenter not in ("", spec.segmenter_of(method)) for method in spec.methods)
    if signal == "pcg" and overruled:
        text = f"All methods share the scored cycles, so {spec.task.segmenter} took the place of a recipe's segmenter."
        notes.append(Note(text))
    return notes


def installed_versions() -> dict[str, str]:
    """Return the versions that a run or a model notes, by name."""
    ours = {"pcg-workbench": __version__, "signal code": science_version(), "python": platform.python_version()}
    return ours | FORMAT | {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pywavelets", "soxr")}

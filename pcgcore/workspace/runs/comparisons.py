"""Check a comparison, and freeze it as a run."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import pandas as pd

from db import annotations, catalog, models, runs
from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.baselines import BASELINES
from pcgcore.evaluation.protocols import check_protocol, link_groups, recording_units
from pcgcore.formats.text import folded
from pcgcore.methods.method import Method, check_suits
from pcgcore.methods.recipes import RECOMMENDED, for_signal, make_method
from pcgcore.parallel.pool import Progress, silent
from pcgcore.quality.screeners import screener_weights
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.version import __version__
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.cache import code_version
from pcgcore.workspace.core.jobs import add_job, perform
from pcgcore.workspace.core.store import Workspace, access_of, transaction
from pcgcore.workspace.datasets.lookup import find_dataset
from pcgcore.workspace.datasets.recordings import recordings_by_id
from pcgcore.workspace.datasets.table import covariates_of, groupings_in
from pcgcore.workspace.datasets.trained_weights import count_trained_on, locate
from pcgcore.workspace.runs import execution
from pcgcore.workspace.runs.holdouts import with_parts
from pcgcore.workspace.runs.results import FROZEN_FACTS, Run, get_run
from pcgcore.workspace.runs.tasks import RunSpec, Selection, Task, select


def compare(
    workspace: Workspace,
    task: str | Task,
    methods: Sequence[str | Method] = (RECOMMENDED,),
    *,
    protocol: str = "grouped",
    folds: int = 5,
    seed: int = 0,
    test_share: float = 0.2,
    repeats: int = 1,
    test_dataset: str = "",
    test_only: Mapping[str, Sequence[str]] | None = None,
    progress: Progress = silent,
) -> Run:
    """Cross-validate methods on a dataset, given by name or as a Task, and return the finished run."""
    holdout = {"test_dataset": test_dataset, "test_only": test_only or {}}
    spec = make_spec(
        task, methods, protocol=protocol, folds=folds, seed=seed, test_share=test_share, repeats=repeats, **holdout
    )
    return run_now(workspace, spec, progress)


def run_now(workspace: Workspace, spec: RunSpec, progress: Progress) -> Run:
    return finish(workspace, start_comparison(workspace, spec, background=False), progress)


def finish(workspace: Workspace, run: Run, progress: Progress) -> Run:
    perform(workspace, run.job, execution.work, progress)
    return get_run(workspace, run.id)


def make_spec(task: str | Task, methods: Sequence[str | Method], **options: Any) -> RunSpec:
    """`options` are RunSpec's other fields."""
    named: dict[str, Method] = {}
    for one in [methods] if isinstance(methods, str) else methods:
        method = make_method(one) if isinstance(one, str) else one
        if named.setdefault(method.name, method) != method or method.name in BASELINES:
            raise MethodError(f"Two different methods are called {method.name!r}; give one another name.")
    if not named:
        raise MethodError("Choose at least one method.")
    task = Task(dataset=task) if isinstance(task, str) else task
    spec = RunSpec.model_validate(
        {"protocol": "grouped", "folds": 5, "seed": 0, **options, "task": task, "methods": tuple(named.values())}
    )
    if not 0 <= spec.seed < 2**32:
        raise TaskError(f"The seed must be from 0 to {2**32 - 1}, not {spec.seed}.")
    if not 1 <= spec.repeats <= (100 if spec.protocol in ("grouped", "shuffled") else 1):
        raise TaskError("Folds can be repeated 1 to 100 times, and only under grouped and shuffled.")
    check_protocol(spec.protocol, spec.folds, spec.test_share)
    return spec


def start_comparison(workspace: Workspace, spec: RunSpec, *, background: bool = True) -> Run:
    """Refuse what cannot work, then freeze the recordings and labels as they are now."""
    access_of(workspace).require(Right.RESEARCH)
    selection = select(workspace, spec.task, strict=not spec.test_dataset)
    methods, classes = tuple(for_signal(method, selection.signal) for method in spec.methods), list(selection.sizes)
    spec = spec.model_copy(update={"task": selection.task, "methods": methods})
    for method in spec.methods:
        check_suits(method, signal=selection.signal, by_piece=spec.task.by_piece, classes=classes)
    if spec.task.screen_with:
        screener_weights(locate(workspace, spec.task.screen_with))
    table, notes = with_parts(workspace, spec, selection)
    digests = [recording._digest for recording in recordings_by_id(workspace, table["id"].tolist())]
    covariates, restating = covariates_of(table, spec.task.label_field)
    columns = {folded(name): table[name] for name in table.columns}
    table = table.assign(
        digest=digests,
        age=columns.get("age", ""),
        sex=columns.get("sex", columns.get("gender", "")),
        quality=table["verdict"],
        grouping=groupings_in(table),
        covariates=[dict(zip(covariates.columns, row, strict=True)) for row in covariates.to_numpy()],
    )
    notes = selection.notes + notes + _segmenter_notes(workspace, spec, selection, digests)
    if restating:
        notes.append(
            f"The baselines do not see these columns, which seem to restate the label: {', '.join(restating)}."
        )
    return freeze(workspace, spec, table, classes, notes, background=background)


def freeze(
    workspace: Workspace,
    spec: RunSpec,
    table: pd.DataFrame,
    classes: list[str],
    notes: list[str],
    *,
    marks: dict[str, Any] | None = None,
    origin: int | None = None,
    background: bool,
) -> Run:
    """Store a run and its job. `table` has the columns of `run_recordings`."""
    groups = link_groups(table["patient"].tolist())
    if not spec.task.by_piece:
        execution.splits_for(
            spec,
            recording_units(classes, table["label"].tolist(), groups, table["source"].tolist(), table["part"].tolist()),
        )
    frozen = table[["id", "recording", "digest", "patient", "source", "label", "part"]].rename(
        columns={"id": "recording_id", "recording": "name"}
    )
    with transaction(workspace, write=True) as session:
        dataset = find_dataset(session, spec.task.dataset)
        job = add_job(session, "compare", f"Compare on {dataset.name}", {}, background=background)
        run = models.Run(
            job_id=job.id,
            dataset_id=dataset.id,
            dataset=dataset.name,
            dataset_ids=sorted({dataset.id, *catalog.datasets_holding(session, table["id"].tolist())}),
            synthetic=any(
                find_dataset(session, name).synthetic
                for name in (dataset.name, spec.test_dataset)
                if name and marks is None
            )
            or dataset.synthetic,
            spec=spec.model_dump(mode="json"),
            classes=classes,
            last_annotation=annotations.last_id(session),
            marks=marks,
            origin_id=origin,
            versions=installed_versions(),
            notes=notes,
        )
        session.add(run)
        session.flush()
        session.get_one(models.Job, job.id).arguments = {"run": run.id}
        note(session, "compare", dataset.name, f"run {run.id}")
        frozen = frozen.assign(
            run_id=run.id, position=range(len(frozen)), group=groups, facts=table[list(FROZEN_FACTS)].to_dict("records")
        )
        runs.add_recordings(session, frozen.to_dict("records"))
    return get_run(workspace, run.id)


def _segmenter_notes(workspace: Workspace, spec: RunSpec, selection: Selection, digests: list[str]) -> list[str]:
    notes = []
    for name in dict.fromkeys(execution.segmenter_of(method, spec) for method in spec.methods):
        if seen := count_trained_on(weights_of(locate(workspace, name)), digests):
            notes.append(
                f"The segmenter ({name}) was trained on the S1 and S2 marks, not the labels, of {seen:,} of these "
                "recordings. It may cut new recordings a little less well."
            )
    if selection.signal == "pcg" and any(
        one.segmenter not in ("", execution.segmenter_of(one, spec)) for one in spec.methods
    ):
        notes.append(
            f"All methods share the scored cycles, so {spec.task.segmenter} took the place of a recipe's segmenter."
        )
    return notes


def installed_versions() -> dict[str, str]:
    """Return the versions that a run or a model notes, by name."""
    ours = {"pcg-workbench": __version__, "signal code": code_version(), "python": platform.python_version()}
    return ours | {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pywavelets", "soxr")}

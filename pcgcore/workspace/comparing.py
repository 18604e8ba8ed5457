"""Check a comparison, and freeze it as a run."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

from db import annotations, models, runs
from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.methods import Method, check_suits
from pcgcore.evaluation.protocols import check_protocol, link_groups
from pcgcore.evaluation.recipes import make_method
from pcgcore.parallel import Progress, silent
from pcgcore.quality.screeners import screener_weights
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.version import __version__
from pcgcore.workspace import running
from pcgcore.workspace.cache import code_version
from pcgcore.workspace.datasets import find_dataset
from pcgcore.workspace.jobs import add_job, get_job, perform
from pcgcore.workspace.models import count_trained_on, locate
from pcgcore.workspace.recordings import recordings_by_id
from pcgcore.workspace.runs import Run, get_run
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.tasks import RunSpec, Selection, Task, select

_BASELINES = ("majority class", "source alone")


def compare(
    workspace: Workspace,
    task: str | Task,
    methods: Sequence[str | Method],
    *,
    protocol: str = "grouped",
    folds: int = 5,
    seed: int = 0,
    test_share: float = 0.2,
    progress: Progress = silent,
) -> Run:
    """Cross-validate methods on a dataset, given by name or as a Task, and return the finished run."""
    return run_now(
        workspace, make_spec(task, methods, protocol=protocol, folds=folds, seed=seed, test_share=test_share), progress
    )


def run_now(workspace: Workspace, spec: RunSpec, progress: Progress) -> Run:
    run = start_comparison(workspace, spec, background=False)
    perform(workspace, get_job(workspace, run.job.id), running.work, progress)
    return get_run(workspace, run.id)


def make_spec(
    task: str | Task,
    methods: Sequence[str | Method],
    *,
    protocol: str = "grouped",
    folds: int = 5,
    seed: int = 0,
    test_share: float = 0.2,
) -> RunSpec:
    named: dict[str, Method] = {}
    for one in [methods] if isinstance(methods, str) else methods:
        method = make_method(one) if isinstance(one, str) else one
        if named.setdefault(method.name, method) != method or method.name in _BASELINES:
            raise MethodError(f"Two different methods are called {method.name!r}; give one another name.")
    if not named:
        raise MethodError("Choose at least one method.")
    if not 0 <= seed < 2**32:
        raise TaskError(f"The seed must be from 0 to {2**32 - 1}, not {seed}.")
    check_protocol(protocol, folds, test_share)
    task = Task(dataset=task) if isinstance(task, str) else task
    return RunSpec(
        task=task, methods=tuple(named.values()), protocol=protocol, folds=folds, seed=seed, test_share=test_share
    )


def start_comparison(workspace: Workspace, spec: RunSpec, *, background: bool = True) -> Run:
    """Refuse what cannot work, then freeze the recordings and labels as they are now."""
    selection = select(workspace, spec.task)
    spec, table, classes = spec.model_copy(update={"task": selection.task}), selection.recordings, list(selection.sizes)
    for method in spec.methods:
        check_suits(method, signal=selection.signal, by_piece=spec.task.by_piece, classes=classes)
    if spec.task.screen_with:
        screener_weights(locate(workspace, spec.task.screen_with))
    groups = link_groups(table["patient"].tolist())
    if not spec.task.by_piece:
        running.splits_for(
            spec, running.recording_units(classes, table["label"].tolist(), groups, table["source"].tolist())
        )
    digests = [recording._digest for recording in recordings_by_id(workspace, table["id"].tolist())]
    notes = selection.notes + _segmenter_notes(workspace, spec, selection, digests)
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
            classes=classes,
            last_annotation=annotations.last_id(session),
            versions=_versions(),
            notes=notes,
        )
        session.add(run)
        session.flush()
        session.get_one(models.Job, job.id).arguments = {"run": run.id}
        frozen = frozen.assign(run_id=run.id, position=frozen.index, digest=digests, group=groups)
        runs.add_recordings(session, frozen.to_dict("records"))
    return get_run(workspace, run.id)


def _segmenter_notes(workspace: Workspace, spec: RunSpec, selection: Selection, digests: list[str]) -> list[str]:
    notes = []
    for name in dict.fromkeys(running.segmenter_of(method, spec) for method in spec.methods):
        if seen := count_trained_on(weights_of(locate(workspace, name)), digests):
            notes.append(
                f"The segmenter ({name}) was trained on the S1 and S2 marks, not the labels, of {seen:,} of these "
                "recordings. It may cut new recordings a little less well."
            )
    if selection.signal == "pcg" and any(
        one.segmenter not in ("", running.segmenter_of(one, spec)) for one in spec.methods
    ):
        notes.append(
            f"All methods share the scored cycles, so {spec.task.segmenter} took the place of a recipe's segmenter."
        )
    return notes


def _versions() -> dict[str, str]:
    ours = {"pcg-workbench": __version__, "signal code": code_version(), "python": platform.python_version()}
    return ours | {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pywavelets", "soxr")}

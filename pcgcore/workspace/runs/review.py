"""What reviewers do with runs: name them, comment, compare two, and send doubts to the annotators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from db import annotations, models, runs
from pcgcore.errors import PcgError, WorkspaceError
from pcgcore.formats.text import tidy
from pcgcore.workspace.annotations.queues import save_queue
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.runs.comparisons import start_comparison
from pcgcore.workspace.runs.results import Run, find_run, get_predictions, run_recordings
from pcgcore.workspace.runs.tasks import Task, select

_CONFIDENT = 0.8


@dataclass(frozen=True)
class Comment:
    author: str
    text: str
    created_at: datetime


def describe_run(
    workspace: Workspace, run: int, *, name: str | None = None, tags: Sequence[str] | None = None, comment: str = ""
) -> None:
    """Name or tag a run, or add a comment to it. Its results stay as they are."""
    if len(comment) > 10_000 or any(len(text) > 200 for text in (name or "", *(tags or ()))):
        raise WorkspaceError("A name or tag may have 200 characters, and a comment 10,000.")
    with transaction(workspace, write=True, right=Right.REVIEW) as session:
        row = find_run(session, run)
        name = row.name if name is None else tidy(name)
        tags = row.tags if tags is None else list(dict.fromkeys(filter(None, map(tidy, tags))))
        if (name, tags) != (row.name, row.tags):
            access_in(session).require(Right.RESEARCH)
            row.name, row.tags = name, list(tags)
            note(session, "rename", row.dataset, f"the name or tags of run {run}")
        if comment := comment.replace("\0", "").strip():
            session.add(models.Comment(run_id=run, author=workspace.author, text=comment))
            note(session, "comment", row.dataset, f"run {run}")


def get_comments(workspace: Workspace, run: int) -> list[Comment]:
    with transaction(workspace) as session:
        rows = runs.comments_on(session, find_run(session, run).id)
        return [Comment(row.author, row.text, row.created_at) for row in rows]


def present_task(workspace: Workspace, run: Run) -> Task:
    """The run's task, under its dataset's present name."""
    with transaction(workspace) as session:
        if (number := find_run(session, run.id).dataset_id) is None:
            raise WorkspaceError(f"The dataset of run {run.id} has been deleted.")
        return run.spec.task.model_copy(update={"dataset": session.get_one(models.Dataset, number).name})


def start_again(workspace: Workspace, run: Run) -> Run:
    """Start the same comparison on today's labels and marks, with today's version of each part."""
    methods = tuple(method.newest() for method in run.spec.methods)
    spec = run.spec.model_copy(update={"task": present_task(workspace, run), "methods": methods})
    return start_comparison(workspace, spec)


def changes_since(workspace: Workspace, run: Run) -> list[str]:
    """Say how the same task would differ today."""
    try:
        now = select(workspace, present_task(workspace, run)).recordings.set_index("id")
    except PcgError as error:
        return [f"Its task no longer stands: {error}"]
    with transaction(workspace) as session:
        row = find_run(session, run.id)
        marked = annotations.tiers_changed(session, row.dataset_id or 0, row.last_annotation)
    then = run_recordings(workspace, run.id).dropna(subset="id").set_index("id")
    both, whole = then.index.intersection(now.index), run.spec.protocol != "holdout"
    counts = {
        "have another label": (then.loc[both, "label"] != now.loc[both, "label"]).sum(),
        "have another patient or source": (
            then.loc[both, ["patient", "source"]] != now.loc[both, ["patient", "source"]]
        )
        .any(axis=1)
        .sum(),
        "have new marks": len(marked & set(both)),
        "would now be left out": (len(then) - len(both)) * whole,
        "would now be added": (len(now) - len(both)) * whole,
    }
    return [f"Recordings that {what}: {count:,}." for what, count in counts.items() if count]


def suspected_errors(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Return the recordings whose label the methods that tie with the best, on average, confidently contradict."""
    found = pd.concat(
        get_predictions(workspace, run.id, method=one["method"]) for one in run.results if one["as_good_as_best"]
    )
    means = (
        found.groupby(["recording", "label"])[[f"p_{name}" for name in run.classes]]
        .mean()
        .set_axis(run.classes, axis=1)
    )
    table = pd.DataFrame({"predicted": means.idxmax(axis=1), "probability": means.max(axis=1)}).reset_index()
    return table[(table["predicted"] != table["label"]) & (table["probability"] >= _CONFIDENT)].sort_values(
        "probability", ascending=False
    )


def queue_suspected_errors(workspace: Workspace, run: Run) -> tuple[str, int]:
    """Put them in a queue of the Label page, and return its name and length."""
    ids = (
        run_recordings(workspace, run.id)
        .set_index("recording")["id"][suspected_errors(workspace, run)["recording"]]
        .dropna()
    )
    name = f"Suspected label errors (run {run.id})"
    save_queue(
        workspace, run.spec.test_dataset or present_task(workspace, run).dataset, name, [int(number) for number in ids]
    )
    return name, ids.nunique()


def run_differences(workspace: Workspace, chosen: Sequence[Run]) -> tuple[pd.DataFrame, str]:
    """Return the settings in which runs differ, one column for each, and a warning if their data differ too."""
    columns = {}
    for run in chosen:
        spec = run.spec.model_dump(mode="json", exclude={"methods"}) | {"versions": run.versions}
        settings = {
            method.name: {step.name: step.settings | {"version": step.version} for step in method.steps}
            | method.model_dump(include={"grid", "segmenter"})
            for method in run.spec.methods
        }
        shared = {
            name: own
            for name, own in settings.items()
            if all(name in [one.name for one in other.spec.methods] for other in chosen)
        }
        columns[f"run {run.id}"] = dict(_flat(spec | shared)) | {"methods": ", ".join(sorted(settings))}
    table = pd.DataFrame(columns).fillna("")
    data = [
        set(run_recordings(workspace, run.id)[["digest", "label"]].itertuples(index=False, name=None)) for run in chosen
    ]
    common = set.intersection(*data)
    sizes = " and ".join(f"{len(own):,}" for own in data)
    warning = (
        f"These runs' data differ, so their scores are not like for like. They have {sizes} recordings, of which "
        f"{len(common):,} have the same audio and label in all."
    )
    return table[table.nunique(axis=1) > 1], warning if any(own != common for own in data) else ""


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        yield from _flat(value, f"{prefix}{key} › ") if isinstance(value, dict) else [(prefix + key, str(value))]

"""What reviewers do with runs: name them, comment, run them again, and compare their settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from db import catalog, models, runs
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import tidy
from pcgcore.methods.method import Step
from pcgcore.segmentation.segmenters import EARLIER_SEGMENTERS
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.runs.folds import can_lend
from pcgcore.workspace.runs.notes import Note
from pcgcore.workspace.runs.results import find_run, number_of
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.starting.comparisons import freeze, plan_comparison
from pcgcore.workspace.runs.starting.own_methods import table_steps, with_newest_table
from pcgcore.workspace.runs.tasks.task import Task


@dataclass(frozen=True)
class Comment:
    """What someone wrote about a run. The time is in UTC."""

    author: str
    text: str
    created_at: datetime


def describe_run(
    workspace: Workspace,
    run: int | Run,
    *,
    name: str | None = None,
    tags: Sequence[str] | None = None,
    comment: str = "",
) -> None:
    """Name or tag a run, or add a comment to it. Its results stay as they are.

    Parameters
    ----------
    workspace : Workspace
        Where the run is stored. A comment is signed with its author.
    run : int or Run
        The run, or its number.
    name : str, optional
        Its new name, of up to 200 characters.
    tags : sequence of str, optional
        These replace its tags.
    comment : str
        Up to 10,000 characters.

    Raises
    ------
    PcgError
        If there is no such run, a text is too long, or a reviewer tries to change the name or tags.

    Examples
    --------
    >>> pcg.describe_run(workspace, 1, name="First try", comment="Too few patients.")
    >>> pcg.get_run(workspace, 1).name
    'First try'
    """
    run = number_of(workspace, run)
    short_texts = [name or "", *(tags or [])]
    if len(comment) > 10_000 or any(len(text) > 200 for text in short_texts):
        raise WorkspaceError("A name or tag may have 200 characters, and a comment 10,000.")
    comment = comment.replace("\0", "").strip()
    with transaction(workspace, write=True, right=Right.REVIEW) as session:
        row = find_run(session, run)
        new_name = row.name if name is None else tidy(name)
        new_tags = row.tags if tags is None else list(dict.fromkeys(tidy(tag) for tag in tags if tidy(tag)))
        if new_name != row.name or new_tags != row.tags:
            access_in(session).require(Right.RESEARCH)
            row.name, row.tags = new_name, new_tags
            note(session, "rename", row.dataset, f"the name or tags of run {run}")
        if comment:
            session.add(models.Comment(run_id=run, author=workspace.author, text=comment))
            note(session, "comment", row.dataset, f"run {run}")


def get_comments(workspace: Workspace, run: int) -> list[Comment]:
    """Return the comments on a run, oldest first."""
    with transaction(workspace) as session:
        rows = runs.comments_on(session, find_run(session, run).id)
        return [Comment(row.author, row.text, row.created_at) for row in rows]


def present_task(workspace: Workspace, run: Run) -> Task:
    """Return the run's task, under its dataset's present name."""
    with transaction(workspace) as session:
        dataset_id = find_run(session, run.id).dataset_id
        if dataset_id is None:
            raise WorkspaceError(f"The dataset of run {run.id} has been deleted.")
        return run.spec.task.model_copy(update={"dataset": session.get_one(models.Dataset, dataset_id).name})


def tested_dataset(workspace: Workspace, run: Run) -> str:
    """Return the present name of the dataset whose recordings a run tested."""
    if not run.spec.test_dataset:
        return present_task(workspace, run).dataset
    with transaction(workspace) as session:
        row, names = find_run(session, run.id), catalog.dataset_names(session)
    others = [names[number] for number in row.dataset_ids if number != row.dataset_id and number in names]
    return others[0] if others else run.spec.test_dataset


def start_again(workspace: Workspace, run: Run, *, new_seed: int | None = None, background: bool = True) -> Run:
    """Start the same comparison on today's labels and marks, with today's version of each part and table.

    It keeps the run's folds, if they can be kept. With a `new_seed`, they are drawn again.
    """
    run.require_comparison("cannot be run again here; evaluate the model again")
    task = present_task(workspace, run)
    test_dataset = tested_dataset(workspace, run) if run.spec.test_dataset else ""
    tables = table_steps(workspace, task.dataset, test_dataset)
    methods = tuple(with_newest_table(one.newest(), tables) for one in run.spec.methods if not one.is_from_elsewhere)
    if task.segmenter in EARLIER_SEGMENTERS:
        task = task.model_copy(update={"segmenter": ""})  # the dataset's, as it is today
    changes = {
        "task": task,
        "methods": methods,
        "test_dataset": test_dataset,
        "folds_from": run.id if new_seed is None and can_lend(workspace, run) else None,
        "seed": run.spec.seed if new_seed is None else new_seed,
    }
    planned = plan_comparison(workspace, run.spec.model_copy(update=changes))
    notes = [Note(f"{one.why_not_trainable} It was left out.") for one in run.spec.methods if one.is_from_elsewhere]
    spec, table, classes, own_notes, left_out = planned
    return freeze(workspace, spec, table, classes, own_notes + notes, left_out=left_out, background=background)


def differing_settings(chosen: Sequence[Run]) -> pd.DataFrame:
    """Return the settings in which runs differ, with one column for each run."""
    method_names = [{method.name for method in run.spec.methods} for run in chosen]
    in_every_run = set.intersection(*method_names)
    table = pd.DataFrame({f"run {run.id}": _settings_of(run, in_every_run) for run in chosen}).fillna("")
    return table[table.nunique(axis=1) > 1]


def _settings_of(run: Run, detailed_methods: set[str]) -> dict[str, str]:
    """Return a run's settings as text, each under a path such as "task › unit"."""
    nested = run.spec.model_dump(mode="json", exclude={"methods"}, exclude_none=True)
    nested["versions"] = run.versions
    for method in run.spec.methods:
        if method.name in detailed_methods:
            steps = {step.name: step.settings | {"version": step.version} | _recorded(step) for step in method.steps}
            nested[method.name] = steps | method.model_dump(include={"grid", "segmenter"})
    settings = dict(_flattened(nested))
    settings["methods"] = ", ".join(sorted(method.name for method in run.spec.methods))
    return settings


def _recorded(step: Step) -> dict[str, Any]:
    return step.own.model_dump(include={"description", "parameters", "tables"}) if step.own else {}


def _flattened(nested: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in nested.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} › ")
        else:
            yield prefix + key, str(value)

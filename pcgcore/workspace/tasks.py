"""A task: which recordings are compared, and with which labels."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict

from pcgcore.errors import TaskError
from pcgcore.evaluation.methods import Method
from pcgcore.evaluation.metrics import class_order
from pcgcore.workspace.datasets import list_recordings
from pcgcore.workspace.screening import balance_warnings
from pcgcore.workspace.store import Workspace


class Task(BaseModel):
    """`states="reference"` cuts cycles by the dataset's own states where it has them. A person's always come first."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    dataset: str
    skip_verdicts: tuple[Literal["doubtful", "poor"], ...] = ()
    states: Literal["automatic", "reference"] = "automatic"
    segmenter: str = ""  # the dataset's, unless one is named


class RunSpec(BaseModel):
    """All that a run was asked to do."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    task: Task
    methods: tuple[Method, ...]
    protocol: str
    folds: int
    seed: int


@dataclass(frozen=True)
class Selection:
    recordings: pd.DataFrame  # as from list_recordings
    classes: tuple[str, ...]
    notes: list[str]  # what a reader of the scores should know


def select(workspace: Workspace, task: Task) -> Selection:
    table = list_recordings(workspace, task.dataset)
    if task.skip_verdicts and (table["verdict"] == "").any():
        raise TaskError(f"Screen {task.dataset!r} first, or do not leave recordings out by their quality.")
    notes = balance_warnings(table, table["verdict"].isin(task.skip_verdicts))
    for left_out, why in (
        (table["label"] == "", "having no label"),
        (table["kind"] != "pcg", "having no heart sound"),
        (table["verdict"].isin(task.skip_verdicts), f"{' or '.join(task.skip_verdicts)} quality"),
    ):
        if count := int(left_out[table.index].sum()):
            notes.append(f"Left out for {why}: {count:,} of the recordings.")
        table = table[~left_out[table.index]]
    classes = class_order(set(table["label"]))
    if len(classes) < 2:
        found = f"only {classes[0]!r}" if classes else "none"
        raise TaskError(f"A comparison needs two classes or more, but {task.dataset!r} has {found}; label it first.")
    if unknown := int((table["patient"] == "").sum()):
        notes.append(
            f"No patient ID for {unknown:,} of {len(table):,} recordings. Each counts as its own patient, "
            "so one person may still be on both sides of a split."
        )
    return Selection(table.reset_index(drop=True), classes, notes)

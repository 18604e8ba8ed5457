"""Test sets and folds that are given, not drawn."""

import numpy as np
import pandas as pd

from pcgcore.errors import TaskError
from pcgcore.evaluation.protocols import TRAINING_ONLY
from pcgcore.formats.text import folded
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.runs.tasks import RunSpec, Selection, has, select

_USUAL = {"set": ("DS1", "DS2"), "split": ("train", "test")}  # a column, and its training and test values


def with_parts(workspace: Workspace, spec: RunSpec, selection: Selection) -> tuple[pd.DataFrame, list[str]]:
    """Return the run's recordings with `part`, the fold in which each is tested, and notes about that."""
    table = selection.recordings.assign(part=TRAINING_ONLY)
    if spec.protocol != "holdout":
        if spec.test_dataset or spec.test_only:
            raise TaskError("A test set is given only with the protocol holdout.")
        return (table.assign(part=_fixed(table)) if spec.protocol == "fixed" else table), []
    if spec.test_dataset:
        return _with_other_dataset(workspace, spec, selection)
    test = dict(spec.test_only)
    for column, (training, testing) in _USUAL.items():
        if not test and column in map(folded, table.columns) and has(table, {column: [testing]}).any():
            table, test = table[has(table, {column: [training, testing]})].reset_index(drop=True), {column: (testing,)}
    if not test:
        return table, [f"No test set was given, so about {spec.test_share:.0%} of the patients were drawn as one."]
    if (chosen := has(table, test)).all() or not chosen.any():
        raise TaskError(
            f"The test set must be some of the recordings, but it is {'all' if chosen.any() else 'none'} of them."
        )
    rule = " and ".join(
        f"{column} is {' or '.join(values[:5])}{' and so on' * (len(values) > 5)}" for column, values in test.items()
    )
    return table.assign(part=np.where(chosen, 0, TRAINING_ONLY)), [
        f"The test set is the {chosen.sum():,} recordings whose {rule}.",
        *(
            f"Missing from the test set: no recording of the task has the {column} {value!r}."
            for column, values in test.items()
            for value in values
            if not has(table, {column: [value]}).any()
        ),
    ]


def _fixed(table: pd.DataFrame) -> pd.Series:
    column = next((name for name in table.columns if folded(name) == "fold"), None)
    if column is None or (table[column] == "").any():
        raise TaskError(
            "The protocol fixed needs a column 'fold', filled for every recording, as `pcg package` writes."
        )
    order = sorted(set(table[column]), key=lambda value: (len(value), value))
    return table[column].map(order.index)


def _with_other_dataset(workspace: Workspace, spec: RunSpec, selection: Selection) -> tuple[pd.DataFrame, list[str]]:
    other = select(
        workspace,
        selection.task.model_copy(update={"dataset": spec.test_dataset, "only": spec.test_only}),
        strict=False,
    )
    if other.task.dataset == selection.task.dataset or other.signal != selection.signal:
        raise TaskError("The test dataset must be another one, with the same kind of signal.")
    spelt = {folded(name): name for name in selection.sizes} | {"": ""}
    if unknown := [name for name in other.sizes if folded(name) not in spelt]:
        raise TaskError(
            f"{spec.test_dataset!r} has the class {unknown[0]!r}, which training lacks; map it to a class, or "
            f"leave it out."
        )
    tested = other.recordings.assign(part=0, label=other.recordings["label"].map(lambda label: spelt[folded(label)]))
    clash = tested["recording"].isin(selection.recordings["recording"])
    tested["recording"] = tested["recording"].mask(clash, tested["recording"] + f" ({other.task.dataset})")
    notes = [
        f"The test set is {len(tested):,} recordings of {other.task.dataset}.",
        *(f"In the test set: {note}" for note in other.notes),
    ]
    both = pd.concat([selection.recordings.assign(part=TRAINING_ONLY), tested], ignore_index=True)
    return both.fillna(dict.fromkeys(both.select_dtypes(exclude="number").columns, "")), notes

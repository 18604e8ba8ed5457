"""A task: which recordings are compared, with which labels, and what is scored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from pcgcore.errors import TaskError
from pcgcore.evaluation.beat_labels import BEAT_FIELDS, label_beats
from pcgcore.evaluation.metrics import class_order
from pcgcore.formats.text import folded
from pcgcore.methods.method import Method
from pcgcore.spans import COMBINED, DETAILS, Tiers
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.curation.screening import balance_warnings
from pcgcore.workspace.datasets.label_policies import LATEST, check_policy, spans_that_count, values_that_count
from pcgcore.workspace.datasets.lookup import get_dataset, list_recordings

REST = "*"
SPAN_FIELDS = ("events", *DETAILS[:5])
_NOT_FIELDS = (
    "recording",
    "sample_rate",
    "seconds",
    "quality",
    "reason",
    "automatic_verdict",
    "overridden",
    "kind",
    "id",
)


class Task(BaseModel):
    """docs/comparing.md explains each field. Empty ones take what suits the dataset."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
    dataset: str
    label_field: str = ""
    labels_from: str = LATEST
    classes: dict[str, str] = {}  # label: class. Other labels are left out, unless "*" gives them a class.
    leave_out: tuple[str, ...] = ()
    against_rest: str = ""
    only: dict[str, tuple[str, ...]] = {}  # column: the values to keep
    unit: Literal["", "recording", "patient", "cycle", "beat", "span"] = ""
    per_class: int = Field(default=0, ge=0)
    per_recording: int = Field(default=1, ge=1)
    skip_verdicts: tuple[Literal["doubtful", "poor"], ...] = ()
    screen_with: str = ""
    states: Literal["automatic", "reference"] = "automatic"
    segmenter: str = ""

    @property
    def by_piece(self) -> bool:
        return self.unit in ("cycle", "beat", "span")

    @property
    def labels_in_tiers(self) -> bool:
        """Whether each scored piece has its own label, rather than its recording's."""
        return self.unit in ("beat", "span")

    def class_of(self, label: str) -> str:
        """Return the class of a label, or "" if it is left out."""
        if not label or folded(label) in map(folded, self.leave_out):
            return ""
        if self.against_rest:
            return self.against_rest if folded(self.against_rest) in map(folded, label.split(COMBINED)) else "other"
        if self.classes:
            return {folded(key): value for key, value in self.classes.items()}.get(
                folded(label), self.classes.get(REST, "")
            )
        return "" if COMBINED in label else label


class RunSpec(BaseModel):
    """All that a run was asked to do."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
    task: Task
    methods: tuple[Method, ...]
    protocol: str
    folds: int
    seed: int
    test_share: float = 0.2
    repeats: int = 1
    test_dataset: str = ""  # for holdout, with test_only
    test_only: dict[str, tuple[str, ...]] = {}


@dataclass(frozen=True)
class Selection:
    task: Task  # with its empty fields filled in
    recordings: pd.DataFrame  # as from list_recordings, with the class as the label; for beats it is ""
    signal: str
    sizes: dict[str, int]  # recordings or beats in each class, in the classes' order
    notes: list[str]  # what a reader of the scores should know


def label_fields(table: pd.DataFrame) -> list[str]:
    """The columns of `list_recordings` that can label or filter a task."""
    return [name for name in ("label", *table.columns.drop(["label", *_NOT_FIELDS])) if (table[name] != "").any()]


def complete(workspace: Workspace, task: Task, table: pd.DataFrame) -> Task:
    unlabelled_ecg = (table["kind"] == "ecg").all() and (table["label"] == "").all()
    beats = task.label_field in BEAT_FIELDS and task.label_field not in table
    unit = task.unit or ("beat" if beats or (unlabelled_ecg and not task.label_field) else "recording")
    dataset = get_dataset(workspace, task.dataset)
    filled = {
        "label_field": task.label_field or {"beat": "aami", "span": "events"}.get(unit, "label"),
        "unit": unit,
        "dataset": dataset.name,
    }
    return task.model_copy(update=filled | {"segmenter": task.segmenter or dataset.settings.segmenter})


def label_counts(workspace: Workspace, task: Task, table: pd.DataFrame) -> Counter[str]:
    """Count the labels of the recordings in `table`, or of their beats, before they are mapped to classes."""
    if not task.labels_in_tiers:
        return Counter(filter(None, _column(table, task.label_field).tolist()))
    if task.label_field not in (fields := BEAT_FIELDS if task.unit == "beat" else SPAN_FIELDS):
        raise TaskError(f"A {task.unit} is labelled by one of {', '.join(fields)}, not by {task.label_field!r}.")
    number = get_dataset(workspace, task.dataset).id
    wanted = ("beats", "rhythm") if task.unit == "beat" else ("events",)
    with transaction(workspace) as session:
        tiers = {
            tier: spans_that_count(session, number, tier, imported=True, policy=task.labels_from) for tier in wanted
        }
    found = (piece_labels({tier: by.get(one, []) for tier, by in tiers.items()}, task) for one in table["id"])
    return Counter(label for labels in found for label in labels if label)


def piece_labels(tiers: Tiers, task: Task) -> list[str]:
    """Return the label of each event, or of each beat but the first and the last."""
    if task.unit == "beat":
        return label_beats(tiers.get("beats", [])[1:-1], tiers.get("rhythm", []), task.label_field)
    return [
        span.label if task.label_field == "events" else span.details.get(task.label_field, "")
        for span in tiers.get("events", [])
    ]


def select(workspace: Workspace, task: Task, *, strict: bool = True) -> Selection:
    """Unless `strict`, the task may name labels that the dataset lacks, as one for two datasets does."""
    table = list_recordings(workspace, task.dataset, fields=True, labels_from=task.labels_from)
    origin = _origin_notes(workspace, task)
    task = complete(workspace, task, table)
    if task.skip_verdicts and (table["verdict"] == "").any():
        raise TaskError(f"Screen {task.dataset!r} first, or do not leave recordings out by their quality.")
    if strict:
        _check_names(task, label_counts(workspace, task, table))
    signal = "ecg" if task.unit == "beat" or (table["kind"] == "ecg").all() else "pcg"
    if task.unit in ("cycle", "span") and signal == "ecg":
        raise TaskError("An ECG has beats, not cycles; score by beat or by recording.")
    reasons = {f"having no {'ECG' if signal == 'ecg' else 'heart sound'}": table["kind"] != signal}
    for column, values in task.only.items():
        reasons[f"{column} not being {' or '.join(values)}"] = ~has(table, {column: values})
    labels = pd.Series("", table.index) if task.labels_in_tiers else _column(table, task.label_field)
    table = table.assign(label=labels.map({label: task.class_of(label) for label in labels.unique()}))
    if not task.labels_in_tiers:
        reasons["having no label"] = labels == ""
        reasons["having several diseases"] = (table["label"] == "") & labels.str.contains(COMBINED, regex=False)
        reasons["their class not being chosen"] = table["label"] == ""
    poor, notes = table["verdict"].isin(task.skip_verdicts), origin
    for why, left_out in (reasons | {f"{' or '.join(task.skip_verdicts)} quality": poor}).items():
        notes += balance_warnings(table, poor[table.index]) if left_out is poor else []
        if count := int(left_out[table.index].sum()):
            notes.append(f"Left out for {why}: {count:,} of the recordings.")
        table = table[~left_out[table.index]]
    sizes = (
        Counter(table["label"].tolist())
        if not task.labels_in_tiers
        else _class_counts(task, label_counts(workspace, task, table))
    )
    if len(sizes) < 2:
        found = f"only {next(iter(sizes))!r}" if sizes else "none"
        raise TaskError(
            " ".join(
                [f"A comparison needs two classes or more, but this task on {task.dataset!r} has {found}.", *notes]
            )
        )
    if unknown := int((table["patient"] == "").sum()):
        notes.append(
            f"No patient ID for {unknown:,} of {len(table):,} recordings. Each counts as its own patient, "
            "so one person may still be on both sides of a split."
        )
    return Selection(
        task, table.reset_index(drop=True), signal, {name: sizes[name] for name in class_order(set(sizes))}, notes
    )


def names_where(workspace: Workspace, dataset: str, only: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the names of the recordings that have one of the given values in each column."""
    table = list_recordings(workspace, dataset, fields=True)
    return table.loc[has(table, only), "recording"].tolist()


def has(table: pd.DataFrame, only: Mapping[str, Sequence[str]]) -> pd.Series:
    kept = pd.Series(True, table.index)
    for column, values in only.items():
        kept &= _column(table, column).map(folded).isin([folded(value) for value in values or [""]])
    return kept


def _class_counts(task: Task, labels: Counter[str]) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for label, count in labels.items():
        sizes[task.class_of(label)] += count
    del sizes[""]
    return sizes


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    known = {
        folded(column): column
        for column in ("recording", "label", "patient", "source", "site", "verdict", *label_fields(table))
    }
    if folded(name) not in known:
        raise TaskError(f"The recordings have no column {name!r}; they have {', '.join(known.values())}.")
    return table[known[folded(name)]].astype(str)


def _check_names(task: Task, labels: Counter[str]) -> None:
    """A mistyped label would silently change the task."""
    known = {folded(part) for label in labels for part in (label, *label.split(COMBINED))}
    for name in (*task.classes, *task.leave_out, task.against_rest):
        if name not in ("", REST) and folded(name) not in known:
            raise TaskError(
                f"Nothing is labelled {name!r}; the labels are {', '.join(sorted(labels)[:30]) or 'missing'}."
            )


def _origin_notes(workspace: Workspace, task: Task) -> list[str]:
    number = get_dataset(workspace, task.dataset).id
    with transaction(workspace) as session:
        check_policy(session, number, task.labels_from)
        if task.labels_from != LATEST:
            return [f"Labels and marks are from: {task.labels_from}."]
        latest, imported = (values_that_count(session, number, "label", policy) for policy in (LATEST, "imported"))
    changed = sum(imported.get(recording, label) != label for recording, label in latest.items())
    return (
        [f"People's labels take the place of different imported ones in {changed:,} of the recordings."]
        if changed
        else []
    )

"""The Compare page's choice of recordings, labels and classes."""

from collections import Counter
from typing import TypedDict

import pandas as pd
import streamlit as st

from pages.components.session import workspace
from pages.components.text import plain
from pages.components.widgets import choose_policy
from pcgcore.evaluation.beat_labels import BEAT_FIELDS
from pcgcore.segmentation.segmenters import SEGMENTERS
from pcgcore.spans import COMBINED
from pcgcore.workspace.datasets.label_policies import LATEST
from pcgcore.workspace.datasets.lookup import Dataset, list_recordings
from pcgcore.workspace.datasets.trained_weights import trained
from pcgcore.workspace.runs.tasks import SPAN_FIELDS, Task, complete, label_counts, label_fields

AS_LABELLED = "Each label is a class"
MAPPED = "Merge or leave out labels"
AGAINST_REST = "One against the rest"


class _ClassChoices(TypedDict, total=False):
    """The fields of `Task` that turn labels into classes."""

    against_rest: str
    classes: dict[str, str]


class _RecordingChoices(TypedDict, total=False):
    """The fields of `Task` that choose recordings and say how they are cut into cycles."""

    only: dict[str, list[str]]
    skip_verdicts: tuple[str, ...]
    per_class: int
    per_recording: int
    states: str
    segmenter: str


def task_form(dataset: Dataset) -> Task:
    """Show the form, and return the task that it describes."""
    key = f"task {dataset.id}"
    table = list_recordings(workspace(), dataset.name, fields=True)
    ecg = (table["kind"] == "ecg").all()
    default_unit = complete(workspace(), Task(dataset=dataset.name), table).unit
    units = ["beat", "recording", "patient"] if ecg else ["recording", "patient", "cycle", "span"]

    with st.container(horizontal=True):
        unit = st.selectbox(
            "Score each", units, index=units.index(default_unit), key=f"{key} unit", persist_state="session"
        )
        fields = _label_fields_of(unit, table)
        field = st.selectbox("Label", fields, key=f"{key} {fields[0]} field", persist_state="session")
    if unit == "beat":
        st.caption(BEAT_FIELDS[field])
    policy = choose_policy(dataset, f"{key} origin")
    if policy != LATEST:
        table = list_recordings(workspace(), dataset.name, fields=True, labels_from=policy)

    task = Task.model_validate({"dataset": dataset.name, "unit": unit, "label_field": field, "labels_from": policy})
    class_choices = _choose_classes(label_counts(workspace(), task, table), f"{key} {field} {policy}")
    with st.expander("Which recordings, and how they are cut"):
        recording_choices = _choose_recordings(dataset, table, key, ecg=ecg)
    return Task.model_validate({**task.model_dump(), **class_choices, **recording_choices})


def _label_fields_of(unit: str, table: pd.DataFrame) -> list[str]:
    if unit == "beat":
        return list(BEAT_FIELDS)
    if unit == "span":
        return list(SPAN_FIELDS)
    return label_fields(table) or ["label"]


def _choose_classes(counts: Counter[str], key: str) -> _ClassChoices:
    titles = {}
    if any(COMBINED in label for label in counts):
        titles[AS_LABELLED] = "Patients with one disease, or none"
    way = st.radio(
        "Classes",
        (AS_LABELLED, MAPPED, AGAINST_REST),
        format_func=lambda option: titles.get(option, option),
        key=f"{key} way",
        persist_state="session",
    )
    if way == AGAINST_REST:
        single_labels = sorted({part for label in counts for part in label.split(COMBINED)})
        detected = st.selectbox("Detect", single_labels, key=f"{key} against", persist_state="session")
        return {"against_rest": detected or ""}
    if way == MAPPED:
        return {"classes": _map_labels(counts, key)}
    return {}


def _map_labels(counts: Counter[str], key: str) -> dict[str, str]:
    """Show a table to edit, and return each label's class. An empty class leaves the label out."""
    st.caption("Give several labels one class to merge them. Clear a class to leave its label out.")
    rows = []
    for label, count in sorted(counts.items()):
        default_class = "" if COMBINED in label else label
        rows.append((label, count, default_class))
    table = pd.DataFrame(rows, columns=["Label", "Count", "Class"])
    edited = st.data_editor(
        table, hide_index=True, disabled=("Label", "Count"), key=f"{key} map", placeholder="left out"
    )
    classes = edited["Class"].fillna("").str.strip()
    return dict(zip(edited["Label"], classes, strict=True))


def _choose_recordings(dataset: Dataset, table: pd.DataFrame, key: str, *, ecg: bool) -> _RecordingChoices:
    choices = _RecordingChoices()
    column = st.selectbox("Keep only certain values of", label_fields(table), index=None, key=f"{key} only")
    if column:
        values = st.multiselect(plain(column), sorted(set(table[column]) - {""}), key=f"{key} only {column}")
        choices["only"] = {column: values} if values else {}
    if st.toggle("Leave out poor recordings", help="By the Screen page's verdicts, yours included."):
        choices["skip_verdicts"] = ("poor",)
    if st.toggle("Draw a balanced sample"):
        with st.container(horizontal=True):
            choices["per_class"] = st.number_input("For each class", min_value=2, value=100)
            choices["per_recording"] = st.number_input("In a row from one recording", min_value=1, value=1)
    if ecg:
        return choices

    marks_help = "Off by default, because a new recording has none. Marks that you saved in the editor are always used."
    use_reference = st.toggle("Use the dataset's own S1 and S2 marks", help=marks_help)
    choices["states"] = "reference" if use_reference else "automatic"
    segmenters = [dataset.settings.segmenter, *SEGMENTERS, *trained(workspace(), "segmenter")]
    without_repeats = list(dict.fromkeys(segmenters))
    choices["segmenter"] = st.selectbox("Segmenter", without_repeats, help="A recipe that names its own uses that.")
    return choices

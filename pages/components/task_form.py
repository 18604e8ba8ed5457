"""The Compare page's choice of recordings, labels and classes."""

from collections import Counter
from typing import Any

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

AS_LABELLED, MAPPED, AGAINST = "Each label is a class", "Merge or leave out labels", "One against the rest"


def task_form(dataset: Dataset) -> Task:
    table = list_recordings(workspace(), dataset.name, fields=True)
    ecg, key = (table["kind"] == "ecg").all(), f"task {dataset.id}"
    usual = complete(workspace(), Task(dataset=dataset.name), table)
    units = ["beat", "recording", "patient"] if ecg else ["recording", "patient", "cycle", "span"]
    with st.container(horizontal=True):
        unit = st.selectbox("Score each", units, units.index(usual.unit), key=f"{key} unit", persist_state="session")
        fields = {"beat": list(BEAT_FIELDS), "span": list(SPAN_FIELDS)}.get(unit) or label_fields(table) or ["label"]
        field = st.selectbox("Label", fields, key=f"{key} {fields[0]} field", persist_state="session")
    if unit == "beat":
        st.caption(BEAT_FIELDS[field])
    origin = choose_policy(dataset, f"{key} origin")
    table = table if origin == LATEST else list_recordings(workspace(), dataset.name, fields=True, labels_from=origin)
    task = Task.model_validate({"dataset": dataset.name, "unit": unit, "label_field": field, "labels_from": origin})
    chosen = _classes(label_counts(workspace(), task, table), f"{key} {field} {origin}")
    with st.expander("Which recordings, and how they are cut"):
        chosen |= _recordings(dataset, table, key, ecg=ecg)
    return Task.model_validate(task.model_dump() | chosen)


def _classes(labels: Counter[str], key: str) -> dict[str, Any]:
    several = any(COMBINED in label for label in labels)
    titles = {AS_LABELLED: "Patients with one disease, or none"} if several else {}
    way = st.radio(
        "Classes",
        (AS_LABELLED, MAPPED, AGAINST),
        format_func=lambda way: titles.get(way, way),
        key=f"{key} way",
        persist_state="session",
    )
    if way == AGAINST:
        names = sorted({part for label in labels for part in label.split(COMBINED)})
        return {"against_rest": st.selectbox("Detect", names, key=f"{key} against", persist_state="session") or ""}
    if way == MAPPED:
        st.caption("Give several labels one class to merge them. Clear a class to leave its label out.")
        rows = [(label, count, "" if COMBINED in label else label) for label, count in sorted(labels.items())]
        table = pd.DataFrame(rows, columns=["Label", "Count", "Class"])
        edited = st.data_editor(
            table, hide_index=True, disabled=("Label", "Count"), key=f"{key} map", placeholder="left out"
        )
        return {"classes": dict(zip(edited["Label"], edited["Class"].fillna("").str.strip(), strict=True))}
    return {}


def _recordings(dataset: Dataset, table: pd.DataFrame, key: str, *, ecg: bool) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if column := st.selectbox("Keep only certain values of", label_fields(table), None, key=f"{key} only"):
        values = st.multiselect(plain(column), sorted(set(table[column]) - {""}), key=f"{key} only {column}")
        chosen["only"] = {column: values} if values else {}
    if st.toggle("Leave out poor recordings", help="By the Screen page's verdicts, yours included."):
        chosen["skip_verdicts"] = ("poor",)
    if st.toggle("Draw a balanced sample"):
        with st.container(horizontal=True):
            chosen["per_class"] = st.number_input("For each class", 2, None, 100)
            chosen["per_recording"] = st.number_input("In a row from one recording", 1, None, 1)
    if not ecg:
        own = "Off by default, because a new recording has none. Marks that you saved in the editor are always used."
        chosen["states"] = "reference" if st.toggle("Use the dataset's own S1 and S2 marks", help=own) else "automatic"
        segmenters = dict.fromkeys([dataset.settings.segmenter, *SEGMENTERS, *trained(workspace(), "segmenter")])
        chosen["segmenter"] = st.selectbox("Segmenter", segmenters, help="A recipe that names its own uses that.")
    return chosen

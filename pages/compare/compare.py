"""Choose a task and methods, and start a run."""

from typing import TypedDict

import pandas as pd
import streamlit as st

from pages.components.method_form import method_form
from pages.components.session import choose_dataset, errors_shown, workspace
from pages.components.task_form import task_form
from pages.components.text import counted, plain
from pages.components.widgets import heading
from pages.menu import open_page
from pcgcore.evaluation.protocols import LEAK_WARNING, LEAKY, PROTOCOLS
from pcgcore.workspace.datasets.lookup import Dataset, list_datasets
from pcgcore.workspace.runs.comparisons import make_spec, start_comparison
from pcgcore.workspace.runs.tasks import Selection, label_fields, select


class ProtocolOptions(TypedDict, total=False):
    """The fields of `RunSpec` that say how recordings are split into training and test."""

    protocol: str
    folds: int
    repeats: int
    test_dataset: str
    test_only: dict[str, list[str]]
    test_share: float
    seed: int


def show_class_sizes(selection: Selection) -> None:
    task = selection.task
    counted_things = f"{task.unit.capitalize()}s" if task.labels_in_tiers else "Recordings"
    sizes = pd.DataFrame({counted_things: selection.sizes}).rename_axis("Class")
    if not task.labels_in_tiers:
        with_patient = selection.recordings[selection.recordings["patient"] != ""]
        sizes["Patients"] = with_patient.groupby("label")["patient"].nunique()
    st.dataframe(sizes, placeholder="unknown")
    if selection.notes:
        st.info("\n".join(f"- {plain(note)}" for note in selection.notes))


def protocol_form(dataset: Dataset, table: pd.DataFrame) -> ProtocolOptions:
    with st.container(horizontal=True):
        protocol = st.selectbox("Protocol", list(PROTOCOLS))
        options = ProtocolOptions(protocol=protocol)
        if protocol in ("grouped", "shuffled"):
            options["folds"] = st.number_input("Folds", min_value=2, max_value=50, value=5)
            options["repeats"] = st.number_input("Repeats", min_value=1, max_value=100, value=1)
        elif protocol in ("random-split", "training-set"):  # each repeat is one fold
            options["folds"] = st.number_input("Repeats", min_value=1, max_value=100, value=10)
        elif protocol == "holdout":
            options.update(choose_test_set(dataset, table))

        test_set_is_named = options.get("test_dataset") or options.get("test_only")
        if protocol in ("random-split", "holdout") and not test_set_is_named:
            options["test_share"] = st.number_input("Test share", min_value=0.05, max_value=0.95, value=0.2, step=0.05)
        options["seed"] = st.number_input("Seed", min_value=0, max_value=2**32 - 1, value=0)
    st.caption(f"{PROTOCOLS[protocol]}.")
    if protocol in LEAKY:
        st.warning(LEAK_WARNING)
    return options


def choose_test_set(dataset: Dataset, table: pd.DataFrame) -> ProtocolOptions:
    """Offer to hold out another dataset, or else the recordings that have certain values in one column."""
    other_names = [other.name for other in list_datasets(workspace()) if other.id != dataset.id]
    test_dataset = st.selectbox("Test on another dataset", other_names, index=None)
    options = ProtocolOptions(test_dataset=test_dataset or "")
    if test_dataset:
        return options
    column = st.selectbox("Or on some values of", [*label_fields(table), "recording"], index=None)
    if column:
        values = st.multiselect(plain(column), sorted(set(table[column])))
        options["test_only"] = {column: values}
    return options


dataset = choose_dataset()
heading("Compare", dataset)
# The button and its errors stand at the top, but are filled in last, from the forms below them.
button_place = st.container(horizontal=True, vertical_alignment="center")
error_place = st.container()
left, right = st.columns([2, 3], gap="large")

with left:
    st.header("Task", anchor=False)
    selection = select(workspace(), task_form(dataset))
    show_class_sizes(selection)

with right:
    st.header("Methods", anchor=False)
    methods = method_form(selection.signal, by_piece=selection.task.by_piece)
    st.header("Protocol", anchor=False)
    options = protocol_form(dataset, selection.recordings)

button_label = f"Run {counted(len(methods), 'method')}"
if button_place.button(button_label, type="primary", disabled=not methods, icon=":material/play_arrow:"):
    with error_place, errors_shown():
        spec = make_spec(selection.task, methods, **options)
        run = start_comparison(workspace(), spec)
        open_page("Results", run=str(run.id))

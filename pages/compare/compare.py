"""Choose a task and methods, and start a run."""

from typing import Any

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
from pcgcore.workspace.runs.tasks import label_fields, select


def protocol_form(dataset: Dataset, table: pd.DataFrame) -> dict[str, Any]:
    with st.container(horizontal=True):
        options: dict[str, Any] = {"protocol": (protocol := st.selectbox("Protocol", list(PROTOCOLS)))}
        if protocol in ("grouped", "shuffled"):
            options |= {"folds": st.number_input("Folds", 2, 50, 5), "repeats": st.number_input("Repeats", 1, 100, 1)}
        elif protocol in ("random-split", "training-set"):
            options["folds"] = st.number_input("Repeats", 1, 100, 10)
        if protocol == "holdout":
            others = [one.name for one in list_datasets(workspace()) if one.id != dataset.id]
            options["test_dataset"] = st.selectbox("Test on another dataset", others, None) or ""
            if not options["test_dataset"] and (
                column := st.selectbox("Or on some values of", [*label_fields(table), "recording"], None)
            ):
                options["test_only"] = {column: st.multiselect(plain(column), sorted(set(table[column])))}
        if protocol in ("random-split", "holdout") and not any(
            options.get(key) for key in ("test_dataset", "test_only")
        ):
            options["test_share"] = st.number_input("Test share", 0.05, 0.95, 0.2, 0.05)
        options["seed"] = st.number_input("Seed", 0, 2**32 - 1, 0)
    st.caption(f"{PROTOCOLS[protocol]}.")
    if protocol in LEAKY:
        st.warning(LEAK_WARNING)
    return options


dataset = choose_dataset()
heading("Compare", dataset)
action = st.container(horizontal=True, vertical_alignment="center")
trouble = st.container()
left, right = st.columns([2, 3], gap="large")

with left:
    st.header("Task", anchor=False)
    selection = select(workspace(), task_form(dataset))
    sizes = pd.DataFrame(
        {f"{selection.task.unit.capitalize()}s" if selection.task.labels_in_tiers else "Recordings": selection.sizes}
    ).rename_axis("Class")
    known = selection.recordings[selection.recordings["patient"] != ""]
    if not selection.task.labels_in_tiers:
        sizes["Patients"] = known.groupby("label")["patient"].nunique()
    st.dataframe(sizes, placeholder="unknown")
    if selection.notes:
        st.info("\n".join(f"- {plain(note)}" for note in selection.notes))

with right:
    st.header("Methods", anchor=False)
    methods = method_form(selection.signal, by_piece=selection.task.by_piece)
    st.header("Protocol", anchor=False)
    options = protocol_form(dataset, selection.recordings)

if action.button(
    f"Run {counted(len(methods), 'method')}", type="primary", disabled=not methods, icon=":material/play_arrow:"
):
    with trouble, errors_shown():
        spec = make_spec(selection.task, methods, **options)
        open_page("Results", run=str(start_comparison(workspace(), spec).id))

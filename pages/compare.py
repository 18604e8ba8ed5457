"""Choose a task and methods, and start a run."""

import pandas as pd
import streamlit as st

from pages.method_form import method_form
from pages.session import choose_dataset, errors_shown, workspace
from pages.task_form import task_form
from pages.text import counted, plain
from pages.widgets import heading
from pcgcore.evaluation.protocols import LEAK_WARNING, LEAKY, PROTOCOLS
from pcgcore.workspace.comparing import make_spec, start_comparison
from pcgcore.workspace.tasks import select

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
    methods = method_form(selection.signal)
    st.header("Protocol", anchor=False)
    with st.container(horizontal=True):
        protocol = st.selectbox("Protocol", list(PROTOCOLS))
        repeated = protocol in ("random-split", "training-set")
        folds = st.number_input("Repeats" if repeated else "Folds", 2, 50, 5, disabled=protocol == "leave-source-out")
        test_share = st.number_input("Test share", 0.05, 0.95, 0.2, 0.05) if protocol == "random-split" else 0.2
        seed = st.number_input("Seed", 0, 2**32 - 1, 0)
    st.caption(f"{PROTOCOLS[protocol]}.")
    if protocol in LEAKY:
        st.warning(LEAK_WARNING)

if action.button(
    f"Run {counted(len(methods), 'method')}", type="primary", disabled=not methods, icon=":material/play_arrow:"
):
    with trouble, errors_shown():
        spec = make_spec(selection.task, methods, protocol=protocol, folds=folds, seed=seed, test_share=test_share)
        st.switch_page("results.py", query_params={"run": str(start_comparison(workspace(), spec).id)})

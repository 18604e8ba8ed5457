"""Choose methods, and start a run."""

from itertools import product

import streamlit as st

from pages.session import choose_dataset, workspace
from pages.text import counted, plain
from pages.widgets import heading
from pcgcore.evaluation.protocols import LEAK_WARNING, LEAKY, PROTOCOLS
from pcgcore.evaluation.registry import Kind, parts
from pcgcore.workspace.comparing import make_spec, start_comparison
from pcgcore.workspace.tasks import Task, select


def choose(title: str, kind: Kind, default: list[str]) -> list[str]:
    guide = "\n".join(f"- **{plain(part.name)}**: {plain(part.summary)}" for part in parts(kind))
    names = [part.name for part in parts(kind)]
    return st.pills(
        title, names, selection_mode="multi", default=default, help=guide, key=kind, persist_state="session"
    )


dataset = choose_dataset()
heading("Compare", dataset)
left, right = st.columns([3, 2], gap="large")

with left:
    st.header("Methods", anchor=False)
    st.caption("Every combination of what you choose is tried, on the same folds.")
    features = choose("Features", "features", ["cochleagram"])
    reducers = choose("Reducers", "reducer", ["pca", "lda"])
    classifiers = choose("Classifiers", "classifier", ["svm", "knn"])
    more = st.text_input("Other methods, separated by commas", placeholder="valve45+pca+ga-pearson+mlp")
    methods = ["+".join(names) for names in product(features, reducers or ["none"], classifiers)]
    methods += [name for name in more.split(",") if name.strip()]

    st.header("Protocol", anchor=False)
    protocol = st.radio("Protocol", list(PROTOCOLS), captions=list(PROTOCOLS.values()), label_visibility="collapsed")
    if protocol in LEAKY:
        st.warning(LEAK_WARNING)
    with st.container(horizontal=True):
        folds = st.number_input(
            "Repeats" if protocol == "random-split" else "Folds", 2, 50, 5, disabled=protocol == "leave-source-out"
        )
        seed = st.number_input("Seed", 0, 2**32 - 1, 0)

with right:
    st.header("Recordings", anchor=False)
    skip = st.toggle("Leave out poor recordings", help="By the Screen page's verdicts, yours included.")
    reference = st.toggle(
        "Use the dataset's own S1 and S2 marks",
        help="Off by default, because a new recording has none. Marks that you saved in the editor are always used.",
    )
    task = Task(
        dataset=dataset.name, skip_verdicts=("poor",) if skip else (), states="reference" if reference else "automatic"
    )
    selection = select(workspace(), task)
    sizes = selection.recordings.groupby("label").agg(
        Recordings=("id", "size"), Patients=("patient", lambda ids: ids[ids != ""].nunique() or None)
    )
    st.dataframe(sizes.loc[list(selection.classes)].rename_axis("Class"), placeholder="unknown")
    for note in selection.notes:
        st.info(plain(note))

if left.button(
    f"Run {counted(len(methods), 'method')}", type="primary", disabled=not methods, icon=":material/play_arrow:"
):
    run = start_comparison(workspace(), make_spec(task, methods, protocol=protocol, folds=folds, seed=seed))
    st.switch_page("results.py", query_params={"run": str(run.id)})

"""Choose what makes the automatic marks, and teach it from corrections."""

import streamlit as st

from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import follow, heading, saved_at_once
from pcgcore.workspace.core.jobs import dataset_jobs
from pcgcore.workspace.datasets.lookup import Dataset, configure, list_recordings
from pcgcore.workspace.datasets.trained_weights import trained
from pcgcore.workspace.models.segmenter_training import LEAST_PATIENTS, Retrained, start_retraining

BUILT_IN = {
    "network": "The default. It follows changing rhythms, and leaves noise unmarked.",
    "network-1": "The same, with the weights of the first release.",
    "network-2": "The same, with the weights of the second release.",
    "lr-hsmm": "Springer et al. 2016, as the published methods use it.",
    "homomorphic": "Rezaee and Haddadnia 2013. It was trained on nothing.",
}


def use_segmenter(dataset: Dataset, name: str) -> None:
    configure(workspace(), dataset.name, segmenter=name)


def show_segmenters(dataset: Dataset) -> None:
    current = dataset.settings.segmenter
    descriptions = dict(BUILT_IN)
    for name in trained(workspace(), "segmenter"):
        descriptions[name] = "The default, retrained in this workspace."
    descriptions.setdefault(current, "From a file.")

    st.header("In use", anchor=False)
    st.radio(
        "It marks S1 and S2 in the editor, and cuts the cycles of new comparisons. Saved marks are never replaced.",
        list(descriptions),
        format_func=plain,
        captions=list(descriptions.values()),
        **saved_at_once("segmenter", current, lambda name: use_segmenter(dataset, name)),
    )


def show_retraining(dataset: Dataset) -> None:
    st.header("Retrain on your corrections", anchor=False)
    st.write(
        f"Correct or accept the marks of at least {LEAST_PATIENTS} patients on the Label page; thirty is better. "
        "Seven in ten are trained on, and the rest show whether it helped. It takes about a minute."
    )
    imported = st.toggle("Also learn from the marks that came with the dataset")
    if st.button("Retrain", type="primary"):
        start_retraining(workspace(), dataset.name, imported=imported)

    for position, job in enumerate(dataset_jobs(workspace(), "retrain", dataset.name, limit=5)):
        is_newest = position == 0
        if job.active:
            follow(job.id)
        elif job.status == "failed" and is_newest:
            st.error(plain(f"{moment(job.created_at)}: {job.message}"))
        elif job.status == "done":
            show_result(dataset, Retrained(**job.result))


def show_result(dataset: Dataset, result: Retrained) -> None:
    notes = [
        f"Trained on {counted(result.trained_on, 'recording')}, and tested on {result.tested_on} of other patients."
    ]
    if result.seen_before:
        notes.append(f"The earlier weights were trained on {result.seen_before} of these, which flatters both figures.")
    notes.append("F1 is 1 when every S1 and S2 is found within 60 ms and none is invented.")
    notes.append("Marks that were accepted unchanged favour the segmenter that made them.")
    improvement = result.f1_after - result.f1_before

    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.metric(plain(f"F1 before ({result.started_from})"), f"{result.f1_before:.3f}")
            st.metric(f"F1 after ({result.segmenter})", f"{result.f1_after:.3f}", delta=f"{improvement:+.3f}")
            st.button(
                f"Use {result.segmenter}",
                disabled=result.segmenter == dataset.settings.segmenter,
                on_click=use_segmenter,
                args=(dataset, result.segmenter),
            )
        st.caption(" ".join(notes))


dataset = choose_dataset()
has_heart_sounds = (list_recordings(workspace(), dataset.name)["kind"] == "pcg").any()

heading("Segmenter", dataset)
if not has_heart_sounds:
    st.info(
        "This dataset has no heart sounds. ECG beats are found by a detector that has nothing to choose or retrain."
    )
    st.stop()
left, right = st.columns([2, 3], gap="large")
with left:
    show_segmenters(dataset)
with right:
    show_retraining(dataset)

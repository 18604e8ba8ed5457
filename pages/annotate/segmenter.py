"""Choose what makes the automatic marks, and teach it from corrections."""

import streamlit as st

from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import follow, heading
from pcgcore.workspace.core.jobs import dataset_jobs
from pcgcore.workspace.datasets.lookup import configure, list_recordings
from pcgcore.workspace.datasets.trained_weights import trained
from pcgcore.workspace.models.segmenter_training import LEAST_PATIENTS, Retrained, start_retraining

BUILT_IN = {
    "network": "The default. It follows changing rhythms, and leaves noise unmarked.",
    "lr-hsmm": "Springer et al. 2016, as the published methods use it.",
    "homomorphic": "Rezaee and Haddadnia 2013. It was trained on nothing.",
}


def use(name: str) -> None:
    configure(workspace(), dataset.name, segmenter=name)


dataset = choose_dataset()
current = dataset.settings.segmenter
options = BUILT_IN | dict.fromkeys(trained(workspace(), "segmenter"), "The default, retrained in this workspace.")
options.setdefault(current, "From a file.")

heading("Segmenter", dataset)
if not (list_recordings(workspace(), dataset.name)["kind"] == "pcg").any():
    st.info(
        "This dataset has no heart sounds. ECG beats are found by a detector that has nothing to choose or retrain."
    )
    st.stop()
left, right = st.columns([2, 3], gap="large")
with left:
    st.header("In use", anchor=False)
    st.session_state["segmenter"] = current
    st.radio(
        "It marks S1 and S2 in the editor, and cuts the cycles of new comparisons. Saved marks are never replaced.",
        list(options),
        format_func=plain,
        captions=list(options.values()),
        key="segmenter",
        on_change=lambda: use(st.session_state["segmenter"]),
    )
with right:
    st.header("Retrain on your corrections", anchor=False)
    st.write(
        f"Correct or accept the marks of at least {LEAST_PATIENTS} patients on the Label page; thirty is better. "
        "Seven in ten are trained on, and the rest show whether it helped. It takes about a minute."
    )
    imported = st.toggle("Also learn from the marks that came with the dataset")
    if st.button("Retrain", type="primary"):
        start_retraining(workspace(), dataset.name, imported=imported)
    for older, job in enumerate(dataset_jobs(workspace(), "retrain", dataset.name, limit=5)):
        if job.active:
            follow(job.id)
        elif job.status == "failed" and not older:
            st.error(plain(f"{moment(job.created_at)}: {job.message}"))
        elif job.status == "done":
            result = Retrained(**job.result)
            with st.container(border=True):
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.metric(plain(f"F1 before ({result.started_from})"), f"{result.f1_before:.3f}")
                    st.metric(
                        f"F1 after ({result.segmenter})",
                        f"{result.f1_after:.3f}",
                        f"{result.f1_after - result.f1_before:+.3f}",
                    )
                    st.button(
                        f"Use {result.segmenter}",
                        disabled=current == result.segmenter,
                        on_click=use,
                        args=(result.segmenter,),
                    )
                seen = (
                    f" The earlier weights were trained on {result.seen_before} of these, which flatters both figures."
                )
                st.caption(
                    f"Trained on {counted(result.trained_on, 'recording')}, and tested on {result.tested_on} of other "
                    f"patients.{seen if result.seen_before else ''} F1 is 1 when every S1 and S2 is found within 60 ms "
                    "and none is invented. "
                    "Marks that were accepted unchanged favour the segmenter that made them."
                )

"""Show what the murmur detector says, for a dataset and for one recording."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from pages.components.session import errors_shown, workspace
from pages.components.text import counted, plain
from pages.components.widgets import download, follow, saved_at_once
from pages.menu import may
from pcgcore.murmurs.calibration import SHIPPED
from pcgcore.murmurs.findings import ANSWERS, MurmurFinding
from pcgcore.murmurs.recalibration import LEAST_PATIENTS
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import latest_job
from pcgcore.workspace.curation import murmur_detection
from pcgcore.workspace.datasets.lookup import Dataset, configure
from pcgcore.workspace.datasets.murmurs import detected_murmurs
from pcgcore.workspace.datasets.table import DETECTED
from pcgcore.workspace.datasets.trained_weights import trained

LIMITS = (
    "The detector learnt from children's recordings. It finds murmurs and not disease: many murmurs are innocent, and "
    "many diseases have none."
)


def with_murmurs(dataset: Dataset, table: pd.DataFrame) -> pd.DataFrame:
    """Offer to find a dataset's murmurs, and return its table of recordings with the findings so far.

    The new columns are those of `DETECTED`. Blind readers and ECGs get none.
    """
    sounds = table[table["kind"] == "pcg"]
    # The job is read before its findings, since it may end between the two.
    job = latest_job(workspace(), murmur_detection.JOB, dataset.name) if may(Right.REVIEW) else None
    findings = None if sounds.empty else detected_murmurs(workspace(), dataset)
    if findings is None:
        return table
    n_waiting = len(sounds) - len(findings)
    if job and job.active:
        follow(job.id)
    elif n_waiting:
        if job and job.status == "failed":
            st.error(plain(job.message))
        _offer_to_find(dataset, n_waiting)
    else:
        _show_summary(dataset, sounds, findings)
    detected = findings[["murmur", "probability", "timing", "reason"]].add_prefix("detected_")
    joined = table.drop(columns=DETECTED, errors="ignore").join(detected, on="id")
    return joined.fillna({"detected_murmur": "", "detected_timing": "", "detected_reason": ""})


def _offer_to_find(dataset: Dataset, n_waiting: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        text = f"The murmur detector has not heard {counted(n_waiting, 'recording')} yet."
        if not may(Right.RESEARCH):
            st.caption(f"{text} A researcher can add its findings to this list.")
            return
        if st.button("Find murmurs", type="primary"):
            murmur_detection.start_detection(workspace(), dataset.name)
            st.rerun()
        st.caption(f"{text} It needs no labels and no training.")


def _show_summary(dataset: Dataset, sounds: pd.DataFrame, findings: pd.DataFrame) -> None:
    present, absent, unsure = (int((findings["murmur"] == answer).sum()) for answer in ANSWERS)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"The detector hears a murmur in **{counted(present, 'recording')}** and none in {absent:,}. It is unsure "
            f"of {unsure:,}. This is no diagnosis.",
            help=LIMITS,
        )
        if not may(Right.RESEARCH):
            return
        own = workspace()  # the download is made in another thread, which has no session
        if (sounds["patient"] != "").any():
            download(
                "Murmurs by patient",
                lambda: murmur_detection.list_murmurs(own, dataset.name, by="patient"),
                "murmurs.csv",
                dataset=dataset.name,
            )
        with st.popover("Calibration"):
            _calibration_form(dataset, sorted(set(sounds["label"]) - {""}))


def _calibration_form(dataset: Dataset, labels: Sequence[str]) -> None:
    st.caption(
        "Fit the detector's probabilities and its threshold to your own patients. "
        f"It needs {LEAST_PATIENTS} with a murmur and {LEAST_PATIENTS} without, and a few dozen in all are better."
    )
    usual_present, usual_absent = murmur_detection.meanings_of(labels, dataset.settings.healthy)
    present = st.multiselect("Labels that mean a murmur", labels, usual_present, key=f"present {dataset.id}")
    absent = st.multiselect("Labels that mean none", labels, usual_absent, key=f"absent {dataset.id}")
    if st.button("Recalibrate", disabled=not (present and absent)):
        with errors_shown():
            result = murmur_detection.recalibrate_murmurs(workspace(), dataset.name, present=present, absent=absent)
            st.success(plain(f"{result.summary} To use it, choose {result.calibration} below."))

    def use(calibration: str) -> None:
        configure(workspace(), dataset.name, calibration=calibration)

    current = dataset.settings.calibration
    choices = list(dict.fromkeys([SHIPPED, *trained(workspace(), "calibration"), current]))
    st.radio("In use for this dataset", choices, format_func=plain, **saved_at_once("calibration", current, use))


def show_finding(finding: MurmurFinding, title: str = "Murmur") -> None:
    """Show the answer for a recording or a patient, with its probability and what the murmur is like."""
    with st.container(horizontal=True):
        st.metric(title, finding.murmur, border=True)
        if finding.murmur != "unsure":
            meaning = (
                "The chance that a cardiologist would hear a murmur. Missing one is the worse error, so the answer "
                "can be “present” under 50%."
            )
            st.metric("Probability", f"{finding.probability:.0%}", help=meaning, border=True)
        if finding.timing:
            st.metric("Timing", finding.timing, border=True, width="content")
            st.metric("Loudness", finding.loudness, help="Soft is like grade I, and loud like II or more.", border=True)
        st.metric("Quality", finding.verdict, border=True)
    if finding.reason and finding.timing:
        st.info(plain(finding.reason))
    elif finding.reason:
        st.warning(f"**The detector cannot tell.** {plain(finding.reason)}")
    if finding.in_training:
        st.caption("This is one of CirCor's recordings. It was judged by a network that never heard this child.")

"""Follow, cancel and resume work that runs in the background."""

import time

import streamlit as st

from pages.components.session import workspace
from pages.components.text import about, plain
from pages.menu import may
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import Job, cancel_job, get_job, restart_job
from pcgcore.workspace.datasets.lookup import list_datasets

_WATCHED_FOR_S = 4  # before the pace of a job is judged


@st.fragment(run_every=1)
def follow(number: int, *, redraw_for_new_datasets: bool = False) -> None:
    """Show the progress of the job with this number, and redraw the page when it ends."""
    job = get_job(workspace(), number)
    if not job.active or (redraw_for_new_datasets and _datasets_have_changed()):
        st.rerun()
    show_progress(job, job.title)


def show_progress(job: Job, title: str) -> None:
    """Show a job's bar, with what it is doing and the time that is left, and offer to cancel it."""
    if job.cancelling:
        st.info(plain(f"{title}: cancelling. What has finished is kept."), icon=":material/hourglass_top:")
        return
    if job.message:
        doing = job.message
    elif job.status == "queued":
        doing = "Waiting for its turn"
    else:
        doing = "Starting"
    sentences = [title, doing, _time_left(job), "It goes on if you close this tab."]
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.progress(min(job.progress, 1.0), plain(". ".join(filter(None, sentences))))
        if may(Right.RESEARCH):
            st.button("Cancel", key=f"cancel {job.id}", on_click=cancel_job, args=(workspace(), job.id))


def offer_to_resume(job: Job) -> None:
    """Show researchers a button that restarts a job that failed or was cancelled."""
    if not may(Right.RESEARCH):
        return
    if st.button("Resume", key=f"resume {job.id}", help="It goes on from its finished parts."):
        restart_job(workspace(), job.id)
        st.rerun()


def _time_left(job: Job) -> str:
    """Judge by its pace since this browser first saw it running. The time that it spent in the queue says nothing."""
    key = f"first seen {job.id}"
    if job.status != "running":
        st.session_state.pop(key, None)
        return ""
    since, progress_then = st.session_state.setdefault(key, (time.monotonic(), job.progress))
    elapsed, gained = time.monotonic() - since, job.progress - progress_then
    if elapsed < _WATCHED_FOR_S or gained < 0.01:
        return ""
    return f"Time left: {about(elapsed * (1 - job.progress) / gained)}"


def _datasets_have_changed() -> bool:
    sizes = [dataset.recordings for dataset in list_datasets(workspace())]
    before = st.session_state.get("dataset sizes", sizes)
    st.session_state["dataset sizes"] = sizes
    return sizes != before

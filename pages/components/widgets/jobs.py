"""Follow, cancel and resume work that runs in the background."""

import streamlit as st

from pages.components.session import workspace
from pages.components.text import plain
from pages.menu import may
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import Job, cancel_job, get_job, restart_job


@st.fragment(run_every=1)
def follow(number: int) -> None:
    """Show the progress of the job with this number, and redraw the page when it ends."""
    job = get_job(workspace(), number)
    if not job.active:
        st.rerun()
    if job.message:
        doing = job.message
    elif job.status == "queued":
        doing = "Waiting for its turn"
    else:
        doing = "Starting"
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.progress(min(job.progress, 1.0), plain(f"{job.title}. {doing}. It goes on if you close this tab."))
        if may(Right.RESEARCH):
            st.button("Cancel", key=f"cancel {number}", on_click=cancel_job, args=(workspace(), number))


def offer_to_resume(job: Job) -> None:
    """Show researchers a button that restarts a job that failed or was cancelled."""
    if not may(Right.RESEARCH):
        return
    if st.button("Resume", key=f"resume {job.id}", help="It goes on from its finished parts."):
        restart_job(workspace(), job.id)
        st.rerun()

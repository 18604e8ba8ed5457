"""Ask for the demo. This module imports none of the science, so that `pcg demo` can start the app at once."""

from typing import TypedDict

from db import models, runs
from pcgcore.workspace.core.jobs import Job, recent_jobs, submit
from pcgcore.workspace.core.store import Workspace, transaction

DEMO = "demo"


class DemoArguments(TypedDict):
    """The job that makes the demo takes no arguments."""


def demo_run(workspace: Workspace) -> int | None:
    """Return the number of the demo's finished comparison, or None if the demo has not been made."""
    with transaction(workspace) as session:
        on_demo = [run for run in runs.all_runs(session) if run.dataset == DEMO and run.synthetic]
        finished = [run.id for run in on_demo if session.get_one(models.Job, run.job_id).status == "done"]
    return min(finished, default=None)


def start_demo(workspace: Workspace, *, background: bool = True) -> Job:
    """Record a job that makes the demo, unless one is at work already, and return it."""
    at_work = [job for job in recent_jobs(workspace, "demo") if job.active]
    if at_work and background:
        return at_work[0]
    return submit(workspace, "demo", "Make the synthetic demo", DemoArguments(), background=background)

"""The process that does the app's jobs: `python -m pcgcore.workspace.server.worker WORKSPACE`."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pcgcore.errors import PcgError
from pcgcore.parallel.pool import Progress, silent
from pcgcore.workspace import demo
from pcgcore.workspace.core.jobs import Work, claim_job, perform, restart_job
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation import dataset_audit, imports, murmur_detection, packages, screening
from pcgcore.workspace.models import segmenter_training, training
from pcgcore.workspace.runs import execution, reproductions

# What does each kind of job.
WORK: dict[str, Work[Any, Any]] = {
    "import": imports.work,
    "screen": screening.work,
    murmur_detection.JOB: murmur_detection.work,
    "compare": execution.work,
    "reproduce": reproductions.work,
    "train": training.work,
    "audit": dataset_audit.work,
    "package": packages.work,
    "demo": demo.work,
    "retrain": segmenter_training.work,
}
_IDLE_WAIT_S = 0.3


def resume_job(workspace: Workspace, job: int, *, progress: Progress = silent) -> dict[str, Any]:
    """Finish, in this process, a job that was interrupted, failed or was cancelled. Return its result."""
    restarted = restart_job(workspace, job, background=False)
    return perform(workspace, restarted, WORK[restarted.kind], progress)


def work_until(workspace: Workspace, stop: threading.Event) -> None:
    """Do the waiting jobs one after another, and wait for more, until `stop` is set."""

    def stop_if_asked(fraction: float, message: str) -> None:
        if stop.is_set():
            raise SystemExit  # on which `perform` puts the job back in the queue

    while not stop.is_set():
        try:
            job = claim_job(workspace)
            if job:
                perform(workspace, job, WORK[job.kind], stop_if_asked)
                continue
        except PcgError:
            pass  # recorded on the job, where the user sees it
        except Exception:
            logging.getLogger(__name__).exception("A job failed")
        stop.wait(_IDLE_WAIT_S)


@contextmanager
def running_worker(workspace: Workspace) -> Iterator[None]:
    """Keep a worker process alive. It stops when its standard input closes, so it cannot outlive this process."""
    stop = threading.Event()
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", __spec__.name, str(workspace.path)]

    def supervise() -> None:
        while not stop.is_set():
            # In a session of its own, so that Ctrl+C in the server's terminal puts a job back instead of cancelling it.
            with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
                while not stop.wait(1) and process.poll() is None:
                    pass

    supervisor = threading.Thread(target=supervise, daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stop.set()
        supervisor.join(10)


def main() -> None:
    """Work on the workspace that the command line names, until the parent process closes standard input."""
    stop = threading.Event()

    def watch_parent() -> None:
        os.read(0, 1)  # returns when standard input closes
        stop.set()

    with suppress(AttributeError):  # Windows has no nice
        os.nice(5)  # people who are annotating come first
    threading.Thread(target=watch_parent, daemon=True).start()
    work_until(Workspace(sys.argv[1]), stop)


if __name__ == "__main__":
    main()

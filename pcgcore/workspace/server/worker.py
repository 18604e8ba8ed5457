"""The process that does the app's jobs: `python -m pcgcore.workspace.server.worker WORKSPACE`."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

from pcgcore.errors import PcgError
from pcgcore.parallel.local import LOCAL
from pcgcore.parallel.memory import give_back_memory
from pcgcore.parallel.pool import Progress, silent
from pcgcore.parallel.processes import apart_from_console, take_standard_input
from pcgcore.workspace.core.jobs import Work, claim_job, import_is_held_up, perform, restart_job
from pcgcore.workspace.core.removals import finish_interrupted_removals
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.server.upkeep import start_backup_if_due

# The module under pcgcore.workspace whose `work` does each kind of job. It is imported only when such a job comes, so
# that an idle worker starts quickly and stays small.
_MODULES = {
    "import": "curation.importing.imports",
    "screen": "curation.screening",
    "murmurs": "curation.murmur_detection",
    "audit": "curation.dataset_audit",
    "package": "curation.packaging.packages",
    "compare": "runs.execution",
    "reproduce": "runs.starting.reproductions",
    "learning curve": "questions.learning_curves",
    "thresholds": "questions.thresholds",
    "train": "models.training",
    "evaluate": "models.evaluation",
    "retrain": "models.segmenter_training",
    "demo": "demo.making",
    "upkeep": "server.upkeep",
}
_IDLE_WAIT_S = 0.3
_SCHEDULE_EVERY_S = 60
_ONLY_IMPORTS = "--only-imports"


def work_for(kind: str) -> Work[Any, Any]:
    """Return the function that does a kind of job."""
    return import_module(f"pcgcore.workspace.{_MODULES[kind]}").work


def resume_job(workspace: Workspace, job: int, *, progress: Progress = silent) -> dict[str, Any]:
    """Finish, in this process, a job that was interrupted, failed or was cancelled. Return its result."""
    restarted = restart_job(workspace, job, background=False)
    return perform(workspace, restarted, work_for(restarted.kind), progress)


def work_until(workspace: Workspace, stop: threading.Event, *, only_imports: bool = False) -> None:
    """Do the waiting jobs one after another, and wait for more, until `stop` is set.

    With `only_imports`, do the waiting imports, and return as soon as there is none.
    """

    def work(workspace: Workspace, arguments: Any, progress: Progress, *, kind: str) -> Any:
        return work_for(kind)(workspace, arguments, progress)  # imported within the job, so that its pulse goes on

    def stop_if_asked(fraction: float, message: str) -> None:
        if stop.is_set():
            raise SystemExit  # on which `perform` puts the job back in the queue

    while not stop.is_set():
        try:
            job = claim_job(workspace, only_imports=only_imports)
            if job:
                perform(workspace, job, partial(work, kind=job.kind), stop_if_asked)
                give_back_memory()
                continue
            if only_imports:
                return
        except PcgError:
            pass  # recorded on the job, where the user sees it
        except Exception:
            logging.getLogger(__name__).exception("A job failed")
        stop.wait(_IDLE_WAIT_S)


@contextmanager
def running_worker(workspace: Workspace) -> Iterator[None]:
    """Keep a worker process alive. It stops when its standard input closes, so it cannot outlive this process.

    Someone who imports is waiting at the screen. So while the worker is busy, a second one is started for imports.
    """
    stop = threading.Event()
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", __spec__.name, str(workspace.path)]

    def run_worker(*options: str) -> None:
        # Ctrl+C in the server's terminal then puts a job back, instead of cancelling it.
        with subprocess.Popen([*command, *options], stdin=subprocess.PIPE, **apart_from_console()) as process:
            while not stop.wait(1) and process.poll() is None:
                pass

    def supervise() -> None:
        while not stop.is_set():
            run_worker()

    def help_with_imports() -> None:
        while not stop.wait(1):
            with suppress(PcgError):  # the database is out of reach for the moment
                if import_is_held_up(workspace):
                    run_worker(_ONLY_IMPORTS)

    def keep_the_schedule() -> None:
        while not stop.wait(_SCHEDULE_EVERY_S):
            finish_interrupted_removals(workspace)
            with suppress(PcgError, OSError):
                start_backup_if_due(workspace.as_author("the schedule"))

    supervisors = [
        threading.Thread(target=target, daemon=True) for target in (supervise, help_with_imports, keep_the_schedule)
    ]
    for supervisor in supervisors:
        supervisor.start()
    try:
        yield
    finally:
        stop.set()
        for supervisor in supervisors:
            supervisor.join(10)


def main() -> None:
    """Work on the workspace that the command line names, until the parent process closes standard input."""
    stop = threading.Event()
    from_parent = take_standard_input()

    def watch_parent() -> None:
        os.read(from_parent, 1)  # returns when the parent closes its end
        stop.set()

    with suppress(AttributeError):  # Windows has no nice
        os.nice(5)  # people who are annotating come first
    LOCAL.allow_forks(f"pcgcore.workspace.{_MODULES['compare']}")
    threading.Thread(target=watch_parent, daemon=True).start()
    work_until(Workspace(sys.argv[1]), stop, only_imports=_ONLY_IMPORTS in sys.argv)


if __name__ == "__main__":
    main()

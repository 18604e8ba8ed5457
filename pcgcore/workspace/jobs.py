"""Long work, recorded in the database so that any process can follow or cancel it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from db import jobs, models
from pcgcore.errors import CancelledError, WorkspaceError, explain
from pcgcore.parallel import Progress, silent
from pcgcore.workspace.store import Workspace, transaction

Work = Callable[[Workspace, dict[str, Any], Progress], dict[str, Any]]

_BEAT_S = 0.5
_MOST_ATTEMPTS = 3
_INTERRUPTED = "It was interrupted before it finished; start it again."


@dataclass(frozen=True)
class Job:
    id: int
    kind: str
    title: str
    author: str
    arguments: dict[str, Any]
    status: str  # queued, running, done, failed or cancelled
    progress: float
    message: str
    result: dict[str, Any]
    created_at: datetime
    background: bool

    @property
    def active(self) -> bool:
        return self.status in ("queued", "running")


def add_job(
    session: Session, author: str, kind: str, title: str, arguments: dict[str, Any], *, background: bool
) -> Job:
    """A background job waits for a worker. Any other must be passed to `perform` at once."""
    status = "queued" if background else "running"
    row = models.Job(kind=kind, title=title, author=author, arguments=arguments, status=status, background=background)
    session.add(row)
    session.flush()
    return job_from_row(row)


def submit(workspace: Workspace, kind: str, title: str, arguments: dict[str, Any], *, background: bool = True) -> Job:
    with transaction(workspace, write=True) as session:
        return add_job(session, workspace.author, kind, title, arguments, background=background)


def get_job(workspace: Workspace, number: int) -> Job:
    with transaction(workspace) as session:
        return job_from_row(session.get_one(models.Job, number))


def recent_jobs(workspace: Workspace, kind: str, limit: int = 10) -> list[Job]:
    with transaction(workspace) as session:
        return [job_from_row(row) for row in jobs.recent(session, kind, limit)]


def dataset_jobs(workspace: Workspace, kind: str, dataset: str) -> list[Job]:
    """Newest first."""
    with transaction(workspace) as session:
        return [job_from_row(row) for row in reversed(jobs.about_dataset(session, dataset, kind))]


def latest_job(workspace: Workspace, kind: str, dataset: str) -> Job | None:
    return next(iter(dataset_jobs(workspace, kind, dataset)), None)


def cancel_job(workspace: Workspace, number: int) -> None:
    with transaction(workspace, write=True) as session:
        row = session.get_one(models.Job, number)
        row.cancel = True
        if row.status == "queued":
            row.status = "cancelled"


def claim_job(workspace: Workspace) -> Job | None:
    """Take the oldest waiting job, after putting back any whose worker died."""
    with transaction(workspace) as session:
        if not (jobs.next_queued(session) or jobs.silent_since(session, models.now() - jobs.SILENCE)):
            return None
    with transaction(workspace, write=True) as session:
        for dead in jobs.silent_since(session, models.now() - jobs.SILENCE):
            again = dead.background and dead.attempts < _MOST_ATTEMPTS
            dead.status = "cancelled" if dead.cancel else "queued" if again else "failed"
            dead.message = _INTERRUPTED if dead.status == "failed" else ""
        if (row := jobs.next_queued(session)) is None:
            return None
        row.status, row.attempts, row.seen_at = "running", row.attempts + 1, models.now()
        return job_from_row(row)


def perform(workspace: Workspace, job: Job, work: Work, progress: Progress = silent) -> dict[str, Any]:
    """Do a running job in this process, record how it ended, and pass on any error."""
    pulse = _Pulse(workspace, job.id, progress)
    acting = workspace.as_author(job.author)
    ending: dict[str, Any] = {}
    pulse.start()
    try:
        result = work(acting, job.arguments, pulse.report)
        ending = {"status": "done", "progress": 1.0, "message": "", "result": result}
        return result
    except (CancelledError, KeyboardInterrupt):
        ending = {"status": "cancelled", "message": ""}
        raise
    except SystemExit:  # the worker is stopping, and the next one takes over
        ending = {"status": "queued", "message": "", "attempts": 0} if job.background else {"status": "cancelled"}
        raise
    except BaseException as error:
        ending = {"status": "failed", "message": explain(error)}
        raise
    finally:
        pulse.stopped.set()
        pulse.join()
        _update(workspace, job.id, **ending)


def job_from_row(row: models.Job) -> Job:
    abandoned = row.status == "running" and not row.background and row.seen_at < models.now() - jobs.SILENCE
    status, message = ("failed", _INTERRUPTED) if abandoned else (row.status, row.message)
    about = (row.id, row.kind, row.title, row.author, row.arguments)
    return Job(*about, status, row.progress, message, row.result, row.created_at, row.background)


class _Pulse(threading.Thread):
    """Writes a job's progress, which also shows that it is alive, and watches for a cancellation."""

    def __init__(self, workspace: Workspace, number: int, progress: Progress) -> None:
        super().__init__(daemon=True)
        self.stopped = threading.Event()
        self._workspace, self._number, self._progress = workspace, number, progress
        self._latest: dict[str, Any] = {}
        self._cancelled = False

    def report(self, fraction: float, message: str) -> None:
        if self._cancelled:
            raise CancelledError("The job was cancelled.")
        self._latest = {"progress": fraction, "message": message}
        self._progress(fraction, message)

    def run(self) -> None:
        while not self.stopped.wait(_BEAT_S):
            with suppress(WorkspaceError):  # the job's own writes report a full disk
                self._cancelled = _update(self._workspace, self._number, **self._latest).cancel


def _update(workspace: Workspace, number: int, **changes: Any) -> models.Job:
    with transaction(workspace, write=True) as session:
        row = session.get_one(models.Job, number)
        for name, value in (changes | {"seen_at": models.now()}).items():
            setattr(row, name, value)
        return row

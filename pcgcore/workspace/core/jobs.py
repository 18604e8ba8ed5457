"""Long work, recorded in the database so that any process can follow or cancel it."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from db import catalog, jobs, models, runs
from pcgcore.errors import CancelledError, WorkspaceError, explain
from pcgcore.parallel.pool import Progress, on_cluster, silent
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, as_owner, transaction

Work = Callable[[Workspace, dict[str, Any], Progress], dict[str, Any]]

_BEAT_S = 0.5
_MOST_ATTEMPTS = 3
_INTERRUPTED = "It was interrupted before it finished; resume it, or start it again."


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
    signed_in: bool

    @property
    def active(self) -> bool:
        return self.status in ("queued", "running")


def add_job(session: Session, kind: str, title: str, arguments: dict[str, Any], *, background: bool) -> Job:
    """A background job waits for a worker. Any other must be passed to `perform` at once."""
    access, status = access_in(session), "queued" if background else "running"
    row = models.Job(kind=kind, title=title, arguments=arguments, status=status, background=background)
    row.author, row.signed_in = access.name, bool(access.user_id)
    session.add(row)
    session.flush()
    return job_from_row(row)


def submit(workspace: Workspace, kind: str, title: str, arguments: dict[str, Any], *, background: bool = True) -> Job:
    with transaction(workspace, write=True) as session:
        job = add_job(session, kind, title, arguments, background=background)
        note(session, kind, arguments.get("dataset", ""), f"job {job.id}: {title}")
        return job


def get_job(workspace: Workspace, number: int) -> Job:
    with transaction(workspace, right=Right.REVIEW) as session:
        return job_from_row(_find(session, number))


def recent_jobs(workspace: Workspace, kind: str | None = None, limit: int = 10) -> list[Job]:
    with transaction(workspace, right=Right.REVIEW) as session:
        return [job_from_row(row) for row in _visible(session, jobs.recent(session, kind))[:limit]]


def dataset_jobs(workspace: Workspace, kind: str, dataset: str, limit: int | None = None) -> list[Job]:
    """Newest first."""
    with transaction(workspace, right=Right.REVIEW) as session:
        return [job_from_row(row) for row in _visible(session, jobs.about_dataset(session, dataset, kind))[:limit]]


def latest_job(workspace: Workspace, kind: str, dataset: str) -> Job | None:
    return next(iter(dataset_jobs(workspace, kind, dataset, 1)), None)


def cancel_job(workspace: Workspace, number: int) -> None:
    with transaction(workspace, write=True) as session:
        row = _find(session, number)
        row.cancel = True
        if row.status == "queued" or (row.status == "running" and _is_silent(row)):
            row.status = "cancelled"
        note(session, "cancel", row.arguments.get("dataset", ""), f"job {row.id}: {row.title}")


def restart_job(workspace: Workspace, number: int, *, background: bool = True) -> Job:
    """Take up a job that failed, was cancelled or lost its process. It goes on from its finished parts."""
    with transaction(workspace, write=True) as session:
        row, access = _find(session, number), access_in(session)
        if row.status == "done" or (row.status == "running" and not _is_silent(row)):
            working = f"still at work; if its process was killed, try again in {jobs.SILENCE.seconds} seconds"
            raise WorkspaceError(f"Job {number} is {'done' if row.status == 'done' else working}.")
        row.status, row.background = "queued" if background else "running", background
        row.cancel, row.attempts, row.message, row.seen_at = False, 0, "", models.now()
        if access.user_id:
            row.author, row.signed_in = access.name, True
        note(session, "resume", row.arguments.get("dataset", ""), f"job {row.id}: {row.title}")
        return job_from_row(row)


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
    acting = as_owner(workspace).as_user(job.author) if job.signed_in else workspace.as_author(job.author)
    ending: dict[str, Any] = {}
    pulse.start()
    try:
        # An import reads files that only this machine may have.
        with on_cluster(workspace.scheduler if job.kind != "import" else "", workspace.path):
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
    abandoned = row.status == "running" and not row.background and _is_silent(row)
    status, message = ("failed", _INTERRUPTED) if abandoned else (row.status, row.message)
    about = (row.id, row.kind, row.title, row.author, row.arguments)
    return Job(*about, status, row.progress, message, row.result, row.created_at, row.background, row.signed_in)


def _is_silent(row: models.Job) -> bool:
    return row.seen_at < models.now() - jobs.SILENCE


def _find(session: Session, number: int) -> models.Job:
    if not 0 < number < 2**31 or (row := session.get(models.Job, number)) is None or not _visible(session, [row]):
        raise WorkspaceError(f"There is no job {number} in this workspace.")
    return row


def _visible(session: Session, rows: Sequence[models.Job]) -> Sequence[models.Job]:
    """A job is seen with its dataset or run. Until there is one, it is its author's."""
    if (access := access_in(session)).datasets is None:
        return rows
    datasets = {name: [number] for number, name in catalog.dataset_names(session).items()}
    of_runs = runs.datasets_by_run(session)

    def sees(row: models.Job) -> bool:
        used = datasets.get(row.arguments.get("dataset", "")) or of_runs.get(row.arguments.get("run", 0))
        return access.sees(used) if used else row.signed_in and row.author == access.name

    return [row for row in rows if sees(row)]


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
    with transaction(as_owner(workspace), write=True) as session:
        row = session.get_one(models.Job, number)
        for name, value in (changes | {"seen_at": models.now()}).items():
            setattr(row, name, value)
        return row

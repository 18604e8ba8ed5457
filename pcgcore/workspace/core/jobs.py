"""Long work, recorded in the database so that any process can follow or cancel it.

Each kind of job has a module with a `work` function, a TypedDict for its arguments and one for its result. Both are
stored as JSON. `submit` records a job, and `perform` runs it: at once, or later in the worker (server/worker.py).
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar, cast

from sqlalchemy.orm import Session

from db import catalog, jobs, models, runs
from db.columns import LARGEST_ID
from pcgcore.errors import CancelledError, StorageError, WorkspaceError, explain
from pcgcore.parallel.memory import collecting_seldom
from pcgcore.parallel.pool import Progress, on_cluster, sharing_through, silent
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, as_owner, transaction

ArgumentsT = TypeVar("ArgumentsT", bound=Mapping[str, Any])
ResultT = TypeVar("ResultT", bound=Mapping[str, Any])
Work = Callable[[Workspace, ArgumentsT, Progress], ResultT]

_HEARTBEAT_S = 0.5
_MOST_ATTEMPTS = 3
_INTERRUPTED = "It was interrupted before it finished; resume it, or start it again."


@dataclass(frozen=True)
class Job:
    """A piece of long work, as it stood when it was read.

    Attributes
    ----------
    id : int
        Its number, which `pcg resume` and `pcg cancel` take.
    kind : str
        What it does, such as "import", "screen" or "compare".
    title : str
        A description to show to people.
    author : str
        Who started it.
    arguments : dict
        What it was given. The module that does this kind of job has a TypedDict with the keys.
    status : str
        "queued", "running", "done", "failed" or "cancelled".
    progress : float
        The fraction that is done, from 0 to 1.
    message : str
        What it is doing, or why it failed.
    result : dict
        What it returned. It is empty until the job is done.
    created_at : datetime
        When it was submitted, in UTC.
    background : bool
        Whether a worker does it, rather than the process that submitted it.
    signed_in : bool
        Whether it is held to the rights of its author's account.
    cancelling : bool
        Whether it has been asked to stop, and has not yet done so.
    """

    id: int
    kind: str
    title: str
    author: str
    arguments: dict[str, Any]
    status: str
    progress: float
    message: str
    result: dict[str, Any]
    created_at: datetime
    background: bool
    signed_in: bool
    cancelling: bool = False

    @property
    def active(self) -> bool:
        """Whether it is still queued or running."""
        return self.status in ("queued", "running")


def submit(
    workspace: Workspace, kind: str, title: str, arguments: Mapping[str, Any], *, background: bool = True
) -> Job:
    """Record a new job, note it in the audit log, and return it.

    A background job waits for a worker. Any other must be passed to `perform` at once.
    """
    with transaction(workspace, write=True) as session:
        job = add_job(session, kind, title, arguments, background=background)
        note(session, kind, arguments.get("dataset", ""), f"job {job.id}: {title}")
        return job


def add_job(session: Session, kind: str, title: str, arguments: Mapping[str, Any], *, background: bool) -> Job:
    """Record a new job in the caller's transaction, and return it. Unlike `submit`, it writes no audit line."""
    access = access_in(session)
    row = models.Job(
        kind=kind,
        title=title,
        author=access.name,
        signed_in=access.signed_in,
        arguments=dict(arguments),
        status="queued" if background else "running",
        background=background,
    )
    session.add(row)
    session.flush()
    return job_from_row(row)


def get_job(workspace: Workspace, number: int) -> Job:
    """Return the job with this number, if the account may see it."""
    with transaction(workspace, right=Right.REVIEW) as session:
        return job_from_row(_find(session, number))


def recent_jobs(workspace: Workspace, kind: str | None = None, limit: int = 10) -> list[Job]:
    """Return the jobs that the account may see, newest first."""
    with transaction(workspace, right=Right.REVIEW) as session:
        rows = _visible(session, jobs.recent(session, kind))
        return [job_from_row(row) for row in rows[:limit]]


def dataset_jobs(workspace: Workspace, kind: str, dataset: str, limit: int | None = None) -> list[Job]:
    """Return a dataset's jobs of one kind, newest first."""
    with transaction(workspace, right=Right.REVIEW) as session:
        rows = _visible(session, jobs.about_dataset(session, dataset, kind))
        return [job_from_row(row) for row in rows[:limit]]


def latest_job(workspace: Workspace, kind: str, dataset: str) -> Job | None:
    """Return a dataset's newest job of one kind, or None if it has none."""
    newest = dataset_jobs(workspace, kind, dataset, limit=1)
    return newest[0] if newest else None


def cancel_job(workspace: Workspace, number: int) -> None:
    """Ask a job to stop. One that is running does so when it next reports progress."""
    with transaction(workspace, write=True) as session:
        row = _find(session, number)
        row.cancel = True
        if row.status == "queued" or jobs.lost_its_process(row):
            row.status = "cancelled"
        note(session, "cancel", row.arguments.get("dataset", ""), f"job {row.id}: {row.title}")


def restart_job(workspace: Workspace, number: int, *, background: bool = True) -> Job:
    """Take up a job that failed, was cancelled or lost its process, and return it. It keeps its finished parts."""
    with transaction(workspace, write=True) as session:
        row = _find(session, number)
        if row.status == "done":
            raise WorkspaceError(f"Job {number} is done.")
        if row.status == "running" and not jobs.lost_its_process(row):
            raise WorkspaceError(
                f"Job {number} is still at work; if its process was killed, try again in {jobs.SILENCE.seconds} "
                "seconds."
            )
        row.status = "queued" if background else "running"
        row.background = background
        row.cancel = False
        row.attempts = 0
        row.message = ""
        row.seen_at = models.now()
        access = access_in(session)
        if access.signed_in:
            row.author = access.name
            row.signed_in = True
        note(session, "resume", row.arguments.get("dataset", ""), f"job {row.id}: {row.title}")
        return job_from_row(row)


def import_is_held_up(workspace: Workspace) -> bool:
    """Return whether an import is waiting while the worker is busy with something else."""
    with transaction(workspace) as session:
        return bool(jobs.kinds_running(session)) and jobs.next_queued(session, only_imports=True) is not None


def claim_job(workspace: Workspace, *, only_imports: bool = False) -> Job | None:
    """Mark the oldest waiting job as running and return it, after putting back any whose worker died."""
    # An idle worker asks several times a second, so it looks first without taking the writer's lock.
    with transaction(workspace) as session:
        if not jobs.next_queued(session, only_imports=only_imports) and not _jobs_without_process(session):
            return None
    with transaction(workspace, write=True) as session:
        for interrupted in _jobs_without_process(session):
            _requeue_or_end(interrupted)
        row = jobs.next_queued(session, only_imports=only_imports)
        if row is None:
            return None
        row.status = "running"
        row.attempts += 1
        row.seen_at = models.now()
        return job_from_row(row)


def perform(workspace: Workspace, job: Job, work: Work[ArgumentsT, ResultT], progress: Progress = silent) -> ResultT:
    """Do a running job in this process, record how it ended, and return what `work` returned.

    Any error is recorded on the job and then raised again.
    """
    as_author = as_owner(workspace).as_user(job.author) if job.signed_in else workspace.as_author(job.author)
    # An import reads files that only this machine may have.
    scheduler = "" if job.kind == "import" else workspace.scheduler

    final_columns: dict[str, object] = {}
    progress_writer = _ProgressWriter(workspace, job.id, progress)
    progress_writer.start()
    try:
        with on_cluster(scheduler, workspace.path), sharing_through(workspace.cache), collecting_seldom():
            result = work(as_author, cast(ArgumentsT, job.arguments), progress_writer.report)
        final_columns = {"status": "done", "progress": 1.0, "message": "", "result": result}
        return result
    except (CancelledError, KeyboardInterrupt) as stop:
        final_columns = {"status": "cancelled", "message": ""}
        stop.add_note(f"Job {job.id} was stopped. To go on with it, run `pcg resume {job.id}`.")
        raise
    except SystemExit:
        if job.background:  # the worker is stopping, and the next one takes over
            final_columns = {"status": "queued", "message": "", "attempts": 0}
        else:
            final_columns = {"status": "cancelled"}
        raise
    except BaseException as error:
        final_columns = {"status": "failed", "message": explain(error)}
        raise
    finally:
        progress_writer.stop()
        try:
            _update(workspace, job.id, final_columns)
        except StorageError:
            if final_columns.get("status") != "failed":  # otherwise the job's own error says more
                raise


def job_from_row(row: models.Job) -> Job:
    """Return a stored job. One that lost its process, and that no worker will take up, is shown as failed."""
    abandoned = jobs.is_abandoned(row)
    return Job(
        id=row.id,
        kind=row.kind,
        title=row.title,
        author=row.author,
        arguments=row.arguments,
        status="failed" if abandoned else row.status,
        progress=row.progress,
        message=_INTERRUPTED if abandoned else row.message,
        result=row.result,
        created_at=row.created_at,
        background=row.background,
        signed_in=row.signed_in,
        cancelling=bool(row.cancel) and row.status == "running" and not abandoned,
    )


def _jobs_without_process(session: Session) -> Sequence[models.Job]:
    return jobs.silent_since(session, models.now() - jobs.SILENCE)


def _requeue_or_end(interrupted: models.Job) -> None:
    interrupted.message = ""
    if interrupted.cancel:
        interrupted.status = "cancelled"
    elif interrupted.background and interrupted.attempts < _MOST_ATTEMPTS:
        interrupted.status = "queued"
    else:
        interrupted.status = "failed"
        interrupted.message = _INTERRUPTED


def _find(session: Session, number: int) -> models.Job:
    row = session.get(models.Job, number) if 0 < number <= LARGEST_ID else None
    if row is None or not _visible(session, [row]):
        raise WorkspaceError(f"There is no job {number} in this workspace.")
    return row


def _visible(session: Session, rows: Sequence[models.Job]) -> Sequence[models.Job]:
    """Keep the jobs whose dataset or run the account sees. Until there is one, only its author sees a job."""
    access = access_in(session)
    if access.datasets is None:
        return rows
    dataset_ids = {name: number for number, name in catalog.dataset_names(session).items()}
    datasets_of_run = runs.datasets_by_run(session)

    def is_visible(row: models.Job) -> bool:
        dataset = row.arguments.get("dataset", "")
        if dataset in dataset_ids:
            return access.sees([dataset_ids[dataset]])
        used_by_run = datasets_of_run.get(row.arguments.get("run", 0))
        if used_by_run:
            return access.sees(used_by_run)
        return row.signed_in and row.author == access.name

    return [row for row in rows if is_visible(row)]


class _ProgressWriter(threading.Thread):
    """Writes a job's progress, which also shows that it is alive, and watches for a cancellation."""

    def __init__(self, workspace: Workspace, job_id: int, progress: Progress) -> None:
        super().__init__(daemon=True)
        self._workspace = workspace
        self._job_id = job_id
        self._progress = progress
        self._latest_report: dict[str, object] = {}
        self._cancelled = False
        self._job_ended = threading.Event()

    def report(self, fraction: float, message: str) -> None:
        """The progress callback that the job is given. A cancellation reaches the job through it."""
        if self._cancelled:
            raise CancelledError("The job was cancelled.")
        self._latest_report = {"progress": fraction, "message": message}
        self._progress(fraction, message)

    def run(self) -> None:
        while not self._job_ended.wait(_HEARTBEAT_S):
            with suppress(WorkspaceError):  # the job's own writes report a full disk
                row = _update(self._workspace, self._job_id, self._latest_report)
                self._cancelled = row is None or row.cancel

    def stop(self) -> None:
        self._job_ended.set()
        self.join()


def _update(workspace: Workspace, job_id: int, columns: Mapping[str, object]) -> models.Job | None:
    with transaction(as_owner(workspace), write=True) as session:
        row = session.get(models.Job, job_id)
        if row is None:  # an erasure has deleted it
            return None
        for name, value in columns.items():
            setattr(row, name, value)
        row.seen_at = models.now()
        return row

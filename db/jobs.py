"""Queries about jobs."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session, defer

from db.models import Dataset, Job, Run, now

IMPORT = "import"
SILENCE = timedelta(seconds=20)  # after which a running job's process is taken to be dead


def next_queued(session: Session, *, only_imports: bool = False) -> Job | None:
    """Return the job that has waited longest, or None. Imports take turns, since one may add to the one before."""
    query = select(Job).where(Job.status == "queued").order_by(Job.id).limit(1)
    if only_imports:
        query = query.where(Job.kind == IMPORT)
    if IMPORT in kinds_running(session):
        query = query.where(Job.kind != IMPORT)
    return session.scalar(query)


def kinds_running(session: Session) -> set[str]:
    """Return the kinds of the jobs that workers are doing."""
    return set(session.scalars(select(Job.kind).where(Job.status == "running", Job.background)))


def silent_since(session: Session, moment: datetime) -> Sequence[Job]:
    """Return the running jobs that have shown no sign of life since a time in UTC."""
    return session.scalars(select(Job).where(Job.status == "running", Job.seen_at < moment)).all()


def recent(session: Session, kind: str | None = None) -> Sequence[Job]:
    """Return the jobs, newest first. A result, which may be large, is read only when it is used."""
    query = select(Job).options(defer(Job.result)).order_by(Job.id.desc())
    return session.scalars(query if kind is None else query.where(Job.kind == kind)).all()


def about_dataset(session: Session, name: str, kind: str | None = None) -> list[Job]:
    """Return the jobs whose arguments name a dataset, newest first."""
    return [job for job in recent(session, kind) if job.arguments.get("dataset") == name]


def at_work(session: Session) -> Sequence[Job]:
    """Return the jobs that are waiting or running, oldest first."""
    queued = Job.status == "queued"
    running = Job.status == "running"
    has_process = Job.seen_at > now() - SILENCE
    # A background job whose process died counts too, since the next worker takes it up.
    query = select(Job).where(queued | (running & (Job.background | has_process)))
    return session.scalars(query.order_by(Job.id)).all()


def at_work_on(session: Session, dataset: Dataset) -> Job | None:
    """Return the oldest waiting or running job that uses a dataset, or None."""
    runs = session.execute(select(Run.job_id, Run.dataset_ids))
    jobs_of_its_runs = {run.job_id for run in runs if dataset.id in run.dataset_ids}
    for job in at_work(session):
        if job.arguments.get("dataset") == dataset.name or job.id in jobs_of_its_runs:
            return job
    return None


def lost_its_process(job: Job) -> bool:
    """Return whether a running job has given no pulse for too long."""
    return job.status == "running" and job.seen_at < now() - SILENCE


def is_abandoned(job: Job) -> bool:
    """Return whether a job has lost its process, and no worker will take it up."""
    return not job.background and lost_its_process(job)

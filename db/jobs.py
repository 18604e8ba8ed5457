"""Queries about jobs."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session, defer

from db.models import Dataset, Job, Run, now

SILENCE = timedelta(seconds=20)  # after which a running job's process is taken to be dead


def next_queued(session: Session) -> Job | None:
    return session.scalar(select(Job).where(Job.status == "queued").order_by(Job.id).limit(1))


def silent_since(session: Session, moment: datetime) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.status == "running", Job.seen_at < moment)).all()


def recent(session: Session, kind: str | None = None) -> Sequence[Job]:
    """Newest first. A result, which may be large, is read when it is used."""
    query = select(Job).options(defer(Job.result)).order_by(Job.id.desc())
    return session.scalars(query if kind is None else query.where(Job.kind == kind)).all()


def about_dataset(session: Session, name: str, kind: str | None = None) -> list[Job]:
    return [job for job in recent(session, kind) if job.arguments.get("dataset") == name]


def at_work(session: Session) -> Sequence[Job]:
    alive = (Job.status == "queued") | ((Job.status == "running") & (Job.background | (Job.seen_at > now() - SILENCE)))
    return session.scalars(select(Job).where(alive).order_by(Job.id)).all()


def at_work_on(session: Session, dataset: Dataset) -> Job | None:
    runs = {job for job, used in session.execute(select(Run.job_id, Run.dataset_ids)) if dataset.id in used}
    return next(
        (job for job in at_work(session) if job.arguments.get("dataset") == dataset.name or job.id in runs), None
    )

"""Queries about jobs."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from db.models import Dataset, Job, Run, now

SILENCE = timedelta(seconds=20)  # after which a running job's process is taken to be dead


def next_queued(session: Session) -> Job | None:
    return session.scalar(select(Job).where(Job.status == "queued").order_by(Job.id).limit(1))


def silent_since(session: Session, moment: datetime) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.status == "running", Job.seen_at < moment)).all()


def recent(session: Session, kind: str, limit: int) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.kind == kind).order_by(Job.id.desc()).limit(limit)).all()


def about_dataset(session: Session, name: str, kind: str | None = None) -> Sequence[Job]:
    query = select(Job).where(Job.arguments["dataset"].as_string() == name).order_by(Job.id)
    return session.scalars(query if kind is None else query.where(Job.kind == kind)).all()


def at_work_on(session: Session, dataset: Dataset) -> Job | None:
    runs = select(Run.job_id).where(Run.dataset_id == dataset.id)
    alive = (Job.status == "queued") | ((Job.status == "running") & (Job.seen_at > now() - SILENCE))
    return session.scalar(
        select(Job).where(alive, (Job.arguments["dataset"].as_string() == dataset.name) | Job.id.in_(runs))
    )

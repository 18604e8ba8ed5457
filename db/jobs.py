"""Queries about jobs."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from db.models import Job


def next_queued(session: Session) -> Job | None:
    return session.scalar(select(Job).where(Job.status == "queued").order_by(Job.id).limit(1))


def silent_since(session: Session, moment: datetime) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.status == "running", Job.seen_at < moment)).all()


def recent(session: Session, kind: str, limit: int) -> Sequence[Job]:
    return session.scalars(select(Job).where(Job.kind == kind).order_by(Job.id.desc()).limit(limit)).all()

"""Queries about assignments and saved queues."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from db.models import QueueItem, Recording


def replace(session: Session, dataset_id: int, queue: str, pairs: Sequence[tuple[int, str]]) -> None:
    own = select(Recording.id).where(Recording.dataset_id == dataset_id)
    session.execute(delete(QueueItem).where(QueueItem.queue == queue, QueueItem.recording_id.in_(own)))
    if pairs:
        session.execute(
            insert(QueueItem), [{"queue": queue, "recording_id": number, "author": author} for number, author in pairs]
        )


def items(session: Session, dataset_id: int, queue: str) -> Sequence[Any]:
    query = select(QueueItem.recording_id, QueueItem.author).join(Recording)
    return session.execute(
        query.where(Recording.dataset_id == dataset_id, QueueItem.queue == queue).order_by(QueueItem.id)
    ).all()


def names_for(session: Session, dataset_id: int, author: str) -> Sequence[str]:
    query = (
        select(QueueItem.queue)
        .join(Recording)
        .where(Recording.dataset_id == dataset_id, QueueItem.author.in_(["", author]))
    )
    return session.scalars(query.distinct().order_by(QueueItem.queue)).all()


def people(session: Session, dataset_id: int) -> Sequence[str]:
    query = select(QueueItem.author).join(Recording).where(Recording.dataset_id == dataset_id, QueueItem.author != "")
    return session.scalars(query.distinct()).all()

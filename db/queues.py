"""Queries about assignments and saved queues."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from db.memo import remembered
from db.models import QueueItem, Recording


def replace(session: Session, dataset_id: int, queue: str, pairs: Sequence[tuple[int, str]]) -> None:
    own = select(Recording.id).where(Recording.dataset_id == dataset_id)
    session.execute(delete(QueueItem).where(QueueItem.queue == queue, QueueItem.recording_id.in_(own)))
    if pairs:
        session.execute(
            insert(QueueItem), [{"queue": queue, "recording_id": number, "author": author} for number, author in pairs]
        )


def items(session: Session, dataset_id: int, queue: str) -> dict[str, list[int]]:
    """Recording IDs in their order, by the author whom they wait for."""

    def read() -> dict[str, list[int]]:
        query = select(QueueItem.recording_id, QueueItem.author).join(Recording).order_by(QueueItem.id)
        found: dict[str, list[int]] = {}
        for number, author in session.execute(
            query.where(Recording.dataset_id == dataset_id, QueueItem.queue == queue)
        ):
            found.setdefault(author, []).append(number)
        return found

    return remembered(session, ("queue", dataset_id, queue), read)


def names_for(session: Session, dataset_id: int, author: str) -> list[str]:
    return sorted({queue for queue, reader in _readers(session, dataset_id) if reader in ("", author)})


def people(session: Session, dataset_id: int) -> set[str]:
    return {reader for _, reader in _readers(session, dataset_id) if reader}


def _readers(session: Session, dataset_id: int) -> Sequence[Any]:
    query = select(QueueItem.queue, QueueItem.author).join(Recording).where(Recording.dataset_id == dataset_id)
    return remembered(session, ("queues", dataset_id), lambda: session.execute(query.distinct()).all())

"""Queries about what the murmur detector heard."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from db.models import Murmur, Recording


def evidence_in(session: Session, dataset_id: int) -> dict[int, dict[str, Any]]:
    """Return the stored evidence of a dataset's recordings, by recording ID."""
    query = select(Murmur.recording_id, Murmur.evidence).join(Recording).where(Recording.dataset_id == dataset_id)
    return {row.recording_id: row.evidence for row in session.execute(query)}


def heard_by(session: Session, dataset_id: int, detector: str) -> set[int]:
    """Return the IDs of the recordings that this version of the detector has heard."""
    query = select(Murmur.recording_id).join(Recording).where(Recording.dataset_id == dataset_id)
    return set(session.scalars(query.where(Murmur.detector == detector)))


def replace(session: Session, rows: Sequence[Murmur]) -> None:
    """Store evidence in place of any that its recordings had. That of a recording that is gone is dropped."""
    ids = [row.recording_id for row in rows]
    existing = set(session.scalars(select(Recording.id).where(Recording.id.in_(ids))))
    session.execute(delete(Murmur).where(Murmur.recording_id.in_(ids)))
    session.add_all(row for row in rows if row.recording_id in existing)

"""Queries about annotations, which are only ever appended."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from db.models import Annotation, Recording

PERSON, IMPORT = "person", "import"


def latest(session: Session, recording_id: int, part: str, author_kind: str, author: str) -> Annotation | None:
    query = select(Annotation).filter_by(recording_id=recording_id, part=part, author_kind=author_kind, author=author)
    return session.scalar(query.order_by(Annotation.number.desc()).limit(1))


def with_edit(session: Session, edit: str) -> Annotation | None:
    return session.scalar(select(Annotation).filter_by(edit=edit))


def current_of_recording(session: Session, recording_id: int) -> Sequence[Annotation]:
    """Each author's current version of each part, oldest first."""
    newest = _newest().where(Annotation.recording_id == recording_id)
    return session.scalars(select(Annotation).where(Annotation.id.in_(newest)).order_by(Annotation.id)).all()


def current_in_dataset(
    session: Session, dataset_id: int, part: str, *, kind: str | None = None, up_to: int | None = None
) -> Sequence[Any]:
    """Each author's version of one part in every recording, oldest first, as it stood at annotation `up_to`."""
    newest = _newest().join(Recording).where(Recording.dataset_id == dataset_id, Annotation.part == part)
    newest = newest if kind is None else newest.where(Annotation.author_kind == kind)
    newest = newest if up_to is None else newest.where(Annotation.id <= up_to)
    query = select(
        Annotation.recording_id, Annotation.author_kind, Annotation.author, Annotation.value, Annotation.spans
    )
    return session.execute(query.where(Annotation.id.in_(newest)).order_by(Annotation.id)).all()


def last_id(session: Session) -> int:
    return session.scalar(select(func.max(Annotation.id))) or 0


def _newest() -> Select[Any]:
    return select(func.max(Annotation.id)).group_by(
        Annotation.recording_id, Annotation.part, Annotation.author_kind, Annotation.author
    )

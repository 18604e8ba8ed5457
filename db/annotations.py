"""Queries about annotations, which are only ever appended."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from db.memo import followed
from db.models import Annotation, Recording

PERSON, IMPORT, FINAL = "person", "import", "final"
Among = Sequence[int] | None  # some of a dataset's recordings, or all


def latest(session: Session, recording_id: int, part: str, author_kind: str, author: str) -> Annotation | None:
    """The adjudicated version is one, whoever made it."""
    query = select(Annotation).filter_by(recording_id=recording_id, part=part, author_kind=author_kind)
    query = query if author_kind == FINAL else query.filter_by(author=author)
    return session.scalar(query.order_by(Annotation.number.desc()).limit(1))


def with_edit(session: Session, edit: str) -> Annotation | None:
    return session.scalar(select(Annotation).filter_by(edit=edit))


def current_of_recording(session: Session, recording_id: int, *, up_to: int | None = None) -> Sequence[Annotation]:
    """Each author's version of each part, oldest first, as it stood at annotation `up_to`."""
    newest = _newest(up_to).where(Annotation.recording_id == recording_id)
    return session.scalars(select(Annotation).where(Annotation.id.in_(newest)).order_by(Annotation.id)).all()


def current_in_dataset(
    session: Session,
    dataset_id: int,
    part: str,
    *,
    imported: bool = True,
    up_to: int | None = None,
    among: Among = None,
) -> Sequence[Any]:
    """Each author's version of one part in every recording, oldest first, as it stood at annotation `up_to`."""
    newest = _newest_in(dataset_id, among, up_to).where(Annotation.part == part)
    newest = newest if imported else newest.where(Annotation.author_kind != IMPORT)
    query = select(
        Annotation.recording_id,
        Annotation.author_kind,
        Annotation.author,
        Annotation.value,
        Annotation.spans,
        Recording.sample_rate,
    )
    return session.execute(query.join(Recording).where(Annotation.id.in_(newest)).order_by(Annotation.id)).all()


def touched(session: Session, dataset_id: int, author_kind: str) -> dict[int, list[tuple[int, str, str, str]]]:
    """By recording: the ID, author, part and value of each author's current parts."""

    def read(among: Among) -> dict[int, list[tuple[int, str, str, str]]]:
        newest = _newest_in(dataset_id, among).where(Annotation.author_kind == author_kind)
        query = select(Annotation.recording_id, Annotation.id, Annotation.author, Annotation.part, Annotation.value)
        found: dict[int, list[tuple[int, str, str, str]]] = {}
        for recording, number, author, part, value in session.execute(query.where(Annotation.id.in_(newest))):
            found.setdefault(recording, []).append((number, author, part, value))
        return found

    return followed(session, dataset_id, ("touched", author_kind), read)


def history(session: Session, recording_id: int) -> Sequence[Any]:
    query = select(
        Annotation.id,
        Annotation.author,
        Annotation.author_kind,
        Annotation.part,
        Annotation.value,
        Annotation.created_at,
    )
    return session.execute(query.filter_by(recording_id=recording_id).order_by(Annotation.id.desc())).all()


def labels_in_use(session: Session, dataset_id: int, author_kind: str = "", author: str = "") -> list[str]:
    """Everyone's, or those of one kind of author or of one author, in the order in which they were given."""

    def read(among: Among) -> dict[int, list[tuple[int, str]]]:
        newest = _newest_in(dataset_id, among).where(Annotation.part == "label")
        newest = newest.where(Annotation.author_kind == author_kind) if author_kind else newest
        newest = newest.where(Annotation.author == author) if author else newest
        found: dict[int, list[tuple[int, str]]] = {}
        query = select(Annotation.recording_id, Annotation.id, Annotation.value).where(Annotation.id.in_(newest))
        for recording, number, value in session.execute(query):
            found.setdefault(recording, []).append((number, value))
        return found

    given = followed(session, dataset_id, ("labels in use", author_kind, author), read).values()
    return list(dict.fromkeys(value for _, value in sorted(chain.from_iterable(given)) if value))


def people(session: Session, dataset_id: int) -> list[str]:
    return sorted({author for parts in touched(session, dataset_id, PERSON).values() for _, author, _, _ in parts})


def tiers_changed(session: Session, dataset_id: int, since: int) -> set[int]:
    """The recordings whose spans were edited after annotation `since`."""
    query = select(Annotation.recording_id).join(Recording).where(Recording.dataset_id == dataset_id)
    return set(session.scalars(query.where(Annotation.id > since, Annotation.spans.is_not(None))))


def last_id(session: Session) -> int:
    return session.scalar(select(func.max(Annotation.id))) or 0


def _newest(up_to: int | None) -> Select[Any]:
    query = select(func.max(Annotation.id)).group_by(
        Annotation.recording_id, Annotation.part, Annotation.author_kind, Annotation.author
    )
    return query if up_to is None else query.where(Annotation.id <= up_to)


def _newest_in(dataset_id: int, among: Among, up_to: int | None = None) -> Select[Any]:
    if among is not None:
        return _newest(up_to).where(Annotation.recording_id.in_(among))
    return _newest(up_to).join(Recording).where(Recording.dataset_id == dataset_id)

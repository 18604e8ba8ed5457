"""Queries about datasets, recordings and their screening."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from db.models import Dataset, Recording, Screening


def dataset_named(session: Session, name: str) -> Dataset | None:
    return session.scalar(select(Dataset).where(Dataset.name == name))


def datasets_with_sizes(session: Session) -> Sequence[Any]:
    """Rows of (dataset, recordings, seconds), oldest first."""
    seconds = func.coalesce(func.sum(Recording.length / Recording.sample_rate), 0.0)
    query = select(Dataset, func.count(Recording.id), seconds).outerjoin(Recording)
    return session.execute(query.group_by(Dataset.id).order_by(Dataset.id)).all()


def dataset_names(session: Session) -> dict[int, str]:
    return dict(session.execute(select(Dataset.id, Dataset.name).order_by(Dataset.id)).all())


def recordings_of_patients(session: Session, patients: set[str]) -> Sequence[Recording]:
    return session.scalars(select(Recording).where(Recording.patient.in_(patients))).all()


def recordings_in(session: Session, dataset_id: int) -> Sequence[Recording]:
    return session.scalars(select(Recording).where(Recording.dataset_id == dataset_id).order_by(Recording.name)).all()


def recordings_by_id(session: Session, ids: Sequence[int]) -> dict[int, Recording]:
    batches = (select(Recording).where(Recording.id.in_(ids[at : at + 500])) for at in range(0, len(ids), 500))
    return {row.id: row for query in batches for row in session.scalars(query)}


def datasets_holding(session: Session, ids: Sequence[int]) -> set[int]:
    query = select(Recording.dataset_id).distinct()
    batches = (query.where(Recording.id.in_(ids[at : at + 500])) for at in range(0, len(ids), 500))
    return {number for batch in batches for number in session.scalars(batch)}


def names_taken(session: Session, dataset_id: int, names: Sequence[str]) -> set[str]:
    return set(
        session.scalars(select(Recording.name).where(Recording.dataset_id == dataset_id, Recording.name.in_(names)))
    )


def recording_named(session: Session, dataset_id: int, name: str) -> Recording | None:
    return session.scalar(select(Recording).where(Recording.dataset_id == dataset_id, Recording.name == name))


def overview(session: Session, dataset_id: int) -> Sequence[Any]:
    """One light row for each recording, with its screening if it has one."""
    query = select(
        *(Recording.id, Recording.name, Recording.patient, Recording.source, Recording.site, Recording.kind),
        *(Recording.sample_rate, Recording.length, Screening.score, Screening.reason),
    )
    return session.execute(
        query.outerjoin(Screening).where(Recording.dataset_id == dataset_id).order_by(Recording.name)
    ).all()


def fields_in(session: Session, dataset_id: int) -> dict[int, dict[str, Any]]:
    query = select(Recording.id, Recording.fields).where(Recording.dataset_id == dataset_id)
    return {row.id: row.fields for row in session.execute(query)}


def screenings_in(session: Session, dataset_id: int) -> Sequence[Screening]:
    return session.scalars(select(Screening).join(Recording).where(Recording.dataset_id == dataset_id)).all()


def screened_by(session: Session, dataset_id: int, screener: str) -> set[int]:
    query = select(Screening.recording_id).join(Recording).where(Recording.dataset_id == dataset_id)
    return set(session.scalars(query.where(Screening.screener == screener)))


def replace_screenings(session: Session, screenings: Sequence[Screening]) -> None:
    session.execute(delete(Screening).where(Screening.recording_id.in_([row.recording_id for row in screenings])))
    session.add_all(screenings)


def digests_in_use(session: Session, dataset_id: int | None = None) -> set[str]:
    query = select(Recording.files) if dataset_id is None else select(Recording.files).filter_by(dataset_id=dataset_id)
    return {digest for files in session.scalars(query) for digest in files.values()}


def file_names(session: Session) -> dict[str, str]:
    """Each stored file's hash, and a name under which it was imported."""
    return {digest: name for files in session.scalars(select(Recording.files)) for name, digest in files.items()}


def copies_of(session: Session, digests: Sequence[str]) -> list[Recording]:
    """Every recording with one of these hashes, the oldest of each last."""
    batches = (
        select(Recording).where(Recording.digest.in_(digests[at : at + 500])) for at in range(0, len(digests), 500)
    )
    return [row for query in batches for row in session.scalars(query.order_by(Recording.id.desc()))]

"""Queries about runs and their predictions."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session, defer

from db.models import Comment, Prediction, Recording, Result, Run, RunRecording


def all_runs(session: Session) -> Sequence[Run]:
    return session.scalars(select(Run).options(defer(Run.marks)).order_by(Run.id.desc())).all()


def add_recordings(session: Session, rows: Sequence[dict[str, Any]]) -> None:
    session.execute(insert(RunRecording), rows)


def set_groups(session: Session, run_id: int, groups: Sequence[int]) -> None:
    rows = [{"run_id": run_id, "position": position, "group": group} for position, group in enumerate(groups)]
    session.execute(update(RunRecording), rows)


def recordings_of(session: Session, run_id: int) -> Sequence[RunRecording]:
    return session.scalars(select(RunRecording).filter_by(run_id=run_id).order_by(RunRecording.position)).all()


def frozen_rows(session: Session, run_id: int) -> Sequence[Any]:
    """As `recordings_of`, but quicker, and only to read."""
    query = select(RunRecording.__table__).where(RunRecording.run_id == run_id).order_by(RunRecording.position)
    return session.execute(query).all()


def uses_of(session: Session, digests: Sequence[str]) -> list[RunRecording]:
    batches = (digests[at : at + 500] for at in range(0, len(digests), 500))
    return [
        row for some in batches for row in session.scalars(select(RunRecording).where(RunRecording.digest.in_(some)))
    ]


def orphans_of(session: Session, dataset: str) -> Sequence[RunRecording]:
    """What runs on a dataset of this name remember of recordings that were deleted, and not erased."""
    query = select(RunRecording).join(Run).where(Run.dataset == dataset, RunRecording.digest != "")
    return session.scalars(query.where(RunRecording.recording_id.is_(None))).all()


def datasets_by_run(session: Session) -> dict[int, list[int]]:
    return dict(session.execute(select(Run.id, Run.dataset_ids)).all())


def live_recordings(session: Session, run_id: int, name: str) -> Sequence[Recording]:
    """The recording that a run used, if it is still there, and then any copies of it."""
    query = select(Recording).join(RunRecording, RunRecording.digest == Recording.digest)
    query = query.where(RunRecording.run_id == run_id, RunRecording.name == name)
    return session.scalars(query.order_by((Recording.id == RunRecording.recording_id).desc(), Recording.id)).all()


def results_of(session: Session, run_id: int) -> Sequence[Result]:
    return session.scalars(select(Result).filter_by(run_id=run_id).order_by(Result.id)).all()


def add_result(session: Session, result: Result, predictions: Sequence[dict[str, Any]]) -> None:
    session.add(result)
    session.flush()
    if predictions:
        session.execute(insert(Prediction).values(result_id=result.id), predictions)


def predictions_of(session: Session, result_id: int) -> Sequence[Any]:
    query = select(Prediction.__table__).where(Prediction.result_id == result_id)
    return session.execute(query.order_by(Prediction.unit, Prediction.id)).all()


def comments_on(session: Session, run_id: int) -> Sequence[Comment]:
    return session.scalars(select(Comment).filter_by(run_id=run_id).order_by(Comment.id)).all()

"""Queries about accounts, their sign-ins, and the audit log."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from db.models import Event, Failure, Grant, SignIn, User, now


def all_users(session: Session) -> Sequence[User]:
    return session.scalars(select(User).order_by(User.name)).all()


def any_user(session: Session) -> bool:
    return session.scalar(select(User.id).limit(1)) is not None


def rights_of(session: Session, name: str) -> Sequence[Any]:
    """One row for each dataset that was granted, or one with no dataset. None for an unknown name."""
    query = select(User.id, User.roles, User.all_datasets, Grant.dataset_id).outerjoin(Grant)
    return session.execute(query.where(User.name == name)).all()


def set_grants(session: Session, user_id: int, dataset_ids: set[int]) -> None:
    session.execute(delete(Grant).where(Grant.user_id == user_id))
    session.add_all(Grant(user_id=user_id, dataset_id=number) for number in dataset_ids)


def holder_of(session: Session, token_hash: str) -> str | None:
    query = select(User.name).join(SignIn).where(SignIn.token_hash == token_hash, SignIn.expires_at > now())
    return session.scalar(query)


def sign_in_counts(session: Session) -> dict[int, int]:
    query = select(SignIn.user_id, func.count()).where(SignIn.expires_at > now()).group_by(SignIn.user_id)
    return dict(session.execute(query).all())


def end_sign_ins(session: Session, user_id: int) -> None:
    session.execute(delete(SignIn).where(SignIn.user_id == user_id))


def forget_old(session: Session, *, failures_before: datetime) -> None:
    session.execute(delete(SignIn).where(SignIn.expires_at <= now()))
    session.execute(delete(Failure).where(Failure.last_at < failures_before))


def events(session: Session, *, who: str, action: str, since: datetime | None, limit: int | None) -> Sequence[Any]:
    """Newest first."""
    query = select(Event.created_at, Event.who, Event.signed_in, Event.action, Event.dataset, Event.detail)
    query = query.where((Event.who == who) | (func.lower(Event.who) == who.lower())) if who else query
    query = query.where(Event.action == action) if action else query
    query = query if since is None else query.where(Event.created_at >= since)
    return session.execute(query.order_by(Event.id.desc()).limit(limit)).all()

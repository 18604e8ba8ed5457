"""What each role may do, and which datasets an account sees. Every transaction carries its user's Access."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from sqlalchemy.orm import Session

from db import accounts, models
from pcgcore.errors import AccessError, WorkspaceError


class Right(Enum):
    LISTEN = "listen to recordings"
    JUDGE = "judge a recording's quality"
    ANNOTATE = "annotate"
    REVIEW = "read results and comment on them"
    RESEARCH = "change datasets, export them or start work"
    ADMINISTER = "manage accounts and the workspace"


ROLES = {
    "clinician": {Right.LISTEN, Right.JUDGE, Right.ANNOTATE},
    "researcher": {Right.LISTEN, Right.JUDGE, Right.REVIEW, Right.RESEARCH},
    "reviewer": {Right.LISTEN, Right.REVIEW},
    "admin": set(Right),
}


@dataclass(frozen=True)
class Access:
    """With no `user_id`, it is whoever holds the workspace's folder, who can do anything to its files anyway."""

    name: str
    user_id: int | None = None
    roles: tuple[str, ...] = ("admin",)
    datasets: frozenset[int] | None = None  # None is all of them

    def may(self, right: Right) -> bool:
        return any(right in ROLES[role] for role in self.roles)

    def require(self, right: Right) -> None:
        if not self.may(right):
            needed = " or ".join(role for role, rights in ROLES.items() if right in rights)
            raise AccessError(f"As {' and '.join(self.roles)}, you cannot {right.value}; that needs the role {needed}.")

    def sees(self, dataset_ids: Iterable[int]) -> bool:
        return self.datasets is None or self.datasets.issuperset(dataset_ids)

    def is_blinded(self, dataset: models.Dataset) -> bool:
        """Blind mode binds those who only annotate. Anyone who reads results sees the labels there."""
        return bool(dataset.settings.get("blind")) and not self.may(Right.REVIEW)


def access_of_user(session: Session, name: str) -> Access:
    if not (rows := accounts.rights_of(session, name)):
        raise AccessError(f"There is no account {name!r}.")
    everything = rows[0].all_datasets or "admin" in rows[0].roles
    granted = None if everything else frozenset(row.dataset_id for row in rows if row.dataset_id)
    return Access(name, rows[0].id, tuple(rows[0].roles), granted)


def access_in(session: Session) -> Access:
    return session.info[Access]


def open_dataset(session: Session, number: int, *, unblinded: bool = False) -> models.Dataset:
    """Return a dataset that the user sees. With `unblinded`, they must be allowed others' labels too."""
    access = access_in(session)
    if not access.sees([number]) or (row := session.get(models.Dataset, number)) is None:
        raise WorkspaceError("That dataset is gone, or your account has no access to it.")
    if unblinded and access.is_blinded(row):
        raise AccessError(f"{row.name!r} is in blind mode, so names and other people's labels are hidden from you.")
    return row


def add_dataset(session: Session, row: models.Dataset) -> models.Dataset:
    """Store a new dataset. Whoever makes it has access to it."""
    session.add(row)
    session.flush()
    if (access := access_in(session)).user_id:
        session.add(models.Grant(user_id=access.user_id, dataset_id=row.id))
        session.info[Access] = access_of_user(session, access.name)
    return row

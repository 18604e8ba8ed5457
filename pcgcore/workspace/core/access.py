"""What each role may do, and which datasets an account sees. Every transaction carries its user's Access."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from sqlalchemy.orm import Session, object_session

from db import accounts, catalog, models
from db.memo import remembered
from pcgcore.errors import AccessError, WorkspaceError


class Right(Enum):
    """Something that a role may do. The value completes the sentence "you cannot ..."."""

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
    """What one person may do and see.

    Without a `user_id`, it is whoever holds the workspace's folder. They have every right, since they can do anything
    to its files anyway.
    """

    name: str
    user_id: int | None = None
    roles: tuple[str, ...] = ("admin",)
    datasets: frozenset[int] | None = None  # their IDs, or None for all of them

    @property
    def signed_in(self) -> bool:
        """Whether the name is an account's, and not only what someone calls themselves."""
        return self.user_id is not None

    def may(self, right: Right) -> bool:
        """Return whether any of the person's roles has the right."""
        return any(right in ROLES[role] for role in self.roles)

    def require(self, right: Right) -> None:
        """Raise AccessError unless the person has the right."""
        if not self.may(right):
            held = " and ".join(self.roles)
            needed = " or ".join(role for role, rights in ROLES.items() if right in rights)
            raise AccessError(f"As {held}, you cannot {right.value}; that needs the role {needed}.")

    def sees(self, dataset_ids: Iterable[int]) -> bool:
        """Return whether the person has access to every one of these datasets."""
        return self.datasets is None or self.datasets.issuperset(dataset_ids)

    def is_confined_to_blind_view(self, dataset: models.Dataset) -> bool:
        """Return whether blind mode denies the person names and other people's labels, wherever they ask.

        That holds for those who only annotate. Anyone who reads results sees the labels there.
        """
        return not self.may(Right.REVIEW) and is_blind(dataset)

    def gets_blind_view(self, dataset: models.Dataset) -> bool:
        """Return whether the pages for annotating hide names and other people's labels from the person.

        That holds for everyone who can annotate, even for an admin who could look the labels up elsewhere.
        """
        return self.may(Right.ANNOTATE) and is_blind(dataset)


def is_blind(dataset: models.Dataset) -> bool:
    """Return whether a dataset is in blind mode, or holds a file of one that is. Its labels would give those away."""
    session = object_session(dataset)
    if dataset.settings.get("blind") or session is None:
        return bool(dataset.settings.get("blind"))
    return dataset.id in remembered(session, "blind", lambda: catalog.sharing_with_blind(session))


def access_of_user(session: Session, name: str) -> Access:
    """Return an account's roles and datasets as they are stored now."""
    grants = accounts.rights_of(session, name)
    if not grants:
        raise AccessError(f"There is no account {name!r}.")
    user = grants[0]  # every row repeats the account's columns
    if user.all_datasets or "admin" in user.roles:
        datasets = None
    else:
        datasets = frozenset(grant.dataset_id for grant in grants if grant.dataset_id)
    return Access(name, user.id, tuple(user.roles), datasets)


def access_in(session: Session) -> Access:
    """Return the Access of the person for whom the transaction was opened."""
    return session.info[Access]


def open_dataset(session: Session, number: int, *, unblinded: bool = False) -> models.Dataset:
    """Return a dataset that the user sees. With `unblinded`, they must be allowed others' labels too."""
    access = access_in(session)
    dataset = session.get(models.Dataset, number) if access.sees([number]) else None
    if dataset is None:
        raise WorkspaceError("That dataset is gone, or your account has no access to it.")
    if unblinded and access.is_confined_to_blind_view(dataset):
        raise AccessError(
            f"{dataset.name!r} is in blind mode, or shares audio with a dataset that is, "
            "so names and other people's labels are hidden from you."
        )
    return dataset


def add_dataset(session: Session, row: models.Dataset) -> models.Dataset:
    """Store a new dataset, and return it with its ID. Whoever makes it has access to it."""
    session.add(row)
    session.flush()
    access = access_in(session)
    if access.signed_in:
        session.add(models.Grant(user_id=access.user_id, dataset_id=row.id))
        session.info[Access] = access_of_user(session, access.name)
    return row

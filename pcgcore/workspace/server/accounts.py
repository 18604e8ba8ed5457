"""Accounts: their roles, datasets and passwords."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy.orm import Session

from db import accounts, catalog, models
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import folded
from pcgcore.workspace.core.access import ROLES, Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, as_owner, checked_author, transaction
from pcgcore.workspace.datasets.lookup import find_dataset
from pcgcore.workspace.server import passwords

Datasets = Sequence[str] | Literal["all"]


@dataclass(frozen=True)
class User:
    name: str
    roles: tuple[str, ...]
    datasets: tuple[str, ...] | Literal["all"]
    has_password: bool
    sign_ins: int

    @property
    def datasets_text(self) -> str:
        return "all" if self.datasets == "all" else ", ".join(self.datasets) or "none"


def add_user(
    workspace: Workspace, name: str, roles: Sequence[str], *, password: str | None, datasets: Datasets = ()
) -> User:
    """Add an account, which makes the app ask everyone to sign in. With no password, it is for single sign-on.

    Annotations that were made under the same name are the account's own.
    """
    name, stored = checked_author(name), "" if password is None else passwords.hashed(password)
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        if taken := user_named(session, name):
            raise WorkspaceError(f"There is an account {taken.name!r} already.")
        session.add(row := models.User(name=name, password_hash=stored, roles=checked_roles(roles), all_datasets=False))
        session.flush()
        _grant(session, row, datasets)
        return _noted(session, row, "added")


def update_user(
    workspace: Workspace,
    name: str,
    *,
    roles: Sequence[str] | None = None,
    datasets: Datasets | None = None,
    password: str | None = None,
) -> User:
    """Replace an account's roles, datasets or password. It holds at once, and a new password ends every sign-in."""
    stored = None if password is None else passwords.hashed(password)
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        row = _find(session, name)
        if roles is not None:
            row.roles = checked_roles(roles)
            _keep_own_keys(session, row, "admin" in row.roles)
        if datasets is not None:
            _grant(session, row, datasets)
        if stored:
            row.password_hash = stored
            accounts.end_sign_ins(session, row.id)
        return _noted(session, row, "gave a new password to" if stored else "changed")


def remove_user(workspace: Workspace, name: str) -> None:
    """Remove an account and end its sign-ins. Its annotations and comments stay, under its name."""
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        _keep_own_keys(session, row := _find(session, name), False)
        session.delete(row)
        note(session, "account", detail=f"removed {row.name}")


def revoke_sign_ins(workspace: Workspace, name: str) -> None:
    """Sign an account out of every browser. Anyone may do it to their own."""
    with transaction(workspace, write=True, right=Right.LISTEN) as session:
        if folded(name) != folded(workspace.author):
            access_in(session).require(Right.ADMINISTER)
        accounts.end_sign_ins(session, (row := _find(session, name)).id)
        note(session, "account", detail=f"ended the sign-ins of {row.name}")


def list_users(workspace: Workspace) -> list[User]:
    with transaction(workspace, right=Right.ADMINISTER) as session:
        return [_user(session, row) for row in accounts.all_users(session)]


def get_user(workspace: Workspace, name: str) -> User:
    with transaction(workspace, right=Right.LISTEN if name == workspace.author else Right.ADMINISTER) as session:
        return _user(session, _find(session, name))


def has_accounts(workspace: Workspace) -> bool:
    with transaction(as_owner(workspace)) as session:
        return accounts.any_user(session)


def user_named(session: Session, name: str) -> models.User | None:
    return next((row for row in accounts.all_users(session) if folded(row.name) == folded(name)), None)


def _find(session: Session, name: str) -> models.User:
    if (row := user_named(session, name)) is None:
        raise WorkspaceError(f"There is no account {name!r}; `pcg user list` shows them.")
    return row


def checked_roles(roles: Sequence[str]) -> list[str]:
    given = {folded(role) for role in ([roles] if isinstance(roles, str) else roles)}
    if not given or given - ROLES.keys():
        wrong = f", not {min(given - ROLES.keys())!r}" if given else ""
        raise WorkspaceError(f"An account needs one or more of the roles {', '.join(ROLES)}{wrong}.")
    return [role for role in ROLES if role in given]


def _grant(session: Session, row: models.User, datasets: Datasets) -> None:
    row.all_datasets = datasets == "all"
    names = [] if row.all_datasets else [datasets] if isinstance(datasets, str) else datasets
    accounts.set_grants(session, row.id, {find_dataset(session, name).id for name in names})


def _keep_own_keys(session: Session, row: models.User, stays_admin: bool) -> None:
    if row.id == access_in(session).user_id and not stays_admin:
        raise WorkspaceError("You would lock yourself out; ask another admin to do it.")


def _user(session: Session, row: models.User) -> User:
    granted = {one.dataset_id for one in accounts.rights_of(session, row.name)}
    names = tuple(name for number, name in catalog.dataset_names(session).items() if number in granted)
    return User(
        row.name,
        tuple(row.roles),
        "all" if row.all_datasets or "admin" in row.roles else names,
        bool(row.password_hash),
        accounts.sign_in_counts(session).get(row.id, 0),
    )


def _noted(session: Session, row: models.User, did: str) -> User:
    user = _user(session, row)
    note(session, "account", detail=f"{did} {user.name}: {', '.join(user.roles)}; datasets: {user.datasets_text}")
    return user

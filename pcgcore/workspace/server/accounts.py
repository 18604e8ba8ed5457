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
    """An account.

    Attributes
    ----------
    name : str
        The name with which its holder signs in, and which signs their work.
    roles : tuple of str
        One or more of "clinician", "researcher", "reviewer" and "admin".
    datasets : tuple of str, or "all"
        The names of the datasets that it has access to. An admin has access to all.
    has_password : bool
        False for an account that is only for single sign-on.
    sign_ins : int
        How many browsers are signed in to it.
    """

    name: str
    roles: tuple[str, ...]
    datasets: tuple[str, ...] | Literal["all"]
    has_password: bool
    sign_ins: int

    @property
    def datasets_text(self) -> str:
        """The datasets as one phrase: their names, "all" or "none"."""
        if self.datasets == "all":
            return "all"
        return ", ".join(self.datasets) or "none"


def add_user(
    workspace: Workspace, name: str, roles: Sequence[str], *, password: str | None, datasets: Datasets = ()
) -> User:
    """Add an account. Once there is one, the app asks everyone to sign in.

    Annotations that were made under the same name become the account's own.

    Parameters
    ----------
    workspace : Workspace
        The workspace to add it to.
    name : str
        A name of 1 to 100 printable characters, which differs from the other accounts' by more than case.
    roles : sequence of str
        One or more of "clinician", "researcher", "reviewer" and "admin".
    password : str or None
        A password of 8 to 1,000 characters, or None for an account that is only for single sign-on.
    datasets : sequence of str, or "all", optional
        The names of the datasets that it has access to. The default is none, but an admin has access to all.

    Returns
    -------
    User
        The new account.

    Raises
    ------
    PcgError
        If the name is taken, a role or dataset is unknown, the password is too short or too long, or the caller's
        account is not an admin's.

    Examples
    --------
    >>> pcg.add_user(workspace, "anna", ["clinician"], password="a long passphrase", datasets=["demo"])
    User(name='anna', roles=('clinician',), datasets=('demo',), has_password=True, sign_ins=0)
    """
    name = checked_author(name)
    password_hash = "" if password is None else passwords.hashed(password)
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        existing = user_named(session, name)
        if existing:
            raise WorkspaceError(f"There is an account {existing.name!r} already.")
        row = models.User(name=name, password_hash=password_hash, roles=checked_roles(roles), all_datasets=False)
        session.add(row)
        session.flush()
        _grant(session, row, datasets)
        return _log_change(session, row, "added")


def update_user(
    workspace: Workspace,
    name: str,
    *,
    roles: Sequence[str] | None = None,
    datasets: Datasets | None = None,
    password: str | None = None,
) -> User:
    """Replace an account's roles, datasets or password. What is not given stays, and the change holds at once.

    Parameters
    ----------
    workspace : Workspace
        The workspace that holds the account.
    name : str
        The account's name. Case does not matter.
    roles : sequence of str, optional
        One or more of "clinician", "researcher", "reviewer" and "admin".
    datasets : sequence of str, or "all", optional
        The names of the datasets that it has access to.
    password : str, optional
        A new password of 8 to 1,000 characters. It signs the account out of every browser.

    Returns
    -------
    User
        The account after the change.

    Raises
    ------
    PcgError
        If the account, a role or a dataset is unknown, or the password is too short or too long. Also if the caller's
        account is not an admin's, or would lose that role.
    """
    password_hash = None if password is None else passwords.hashed(password)
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        row = _find(session, name)
        if roles is not None:
            row.roles = checked_roles(roles)
            if "admin" not in row.roles:
                _refuse_if_own_account(session, row)
        if datasets is not None:
            _grant(session, row, datasets)
        if password_hash:
            row.password_hash = password_hash
            accounts.end_sign_ins(session, row.id)
        return _log_change(session, row, "gave a new password to" if password_hash else "changed")


def remove_user(workspace: Workspace, name: str) -> None:
    """Remove an account and end its sign-ins. Its annotations and comments stay, under its name.

    Parameters
    ----------
    workspace : Workspace
        The workspace that holds the account.
    name : str
        The account's name. Case does not matter.

    Raises
    ------
    PcgError
        If there is no such account, it is the caller's own, or the caller's is not an admin's.
    """
    with transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        row = _find(session, name)
        _refuse_if_own_account(session, row)
        session.delete(row)
        note(session, "account", detail=f"removed {row.name}")


def revoke_sign_ins(workspace: Workspace, name: str) -> None:
    """Sign an account out of every browser. Anyone may do it to their own.

    Parameters
    ----------
    workspace : Workspace
        The workspace that holds the account.
    name : str
        The account's name. Case does not matter.

    Raises
    ------
    PcgError
        If there is no such account, or it is someone else's and the caller's is not an admin's.
    """
    with transaction(workspace, write=True, right=Right.LISTEN) as session:
        if folded(name) != folded(workspace.author):
            access_in(session).require(Right.ADMINISTER)
        row = _find(session, name)
        accounts.end_sign_ins(session, row.id)
        note(session, "account", detail=f"ended the sign-ins of {row.name}")


def list_users(workspace: Workspace) -> list[User]:
    """List the accounts.

    Parameters
    ----------
    workspace : Workspace
        The workspace to look in.

    Returns
    -------
    list of User
        Sorted by name. It is empty if nobody needs to sign in.

    Raises
    ------
    PcgError
        If the caller's account is not an admin's.
    """
    with transaction(workspace, right=Right.ADMINISTER) as session:
        return [_user(session, row) for row in accounts.all_users(session)]


def get_user(workspace: Workspace, name: str) -> User:
    """Return an account. Only an admin may ask for someone else's."""
    right = Right.LISTEN if name == workspace.author else Right.ADMINISTER
    with transaction(workspace, right=right) as session:
        return _user(session, _find(session, name))


def has_accounts(workspace: Workspace) -> bool:
    """Return whether there is any account, and so whether people must sign in."""
    with transaction(as_owner(workspace)) as session:
        return accounts.any_user(session)


def user_named(session: Session, name: str) -> models.User | None:
    """Return the account with this name in any case, or None."""
    for row in accounts.all_users(session):
        if folded(row.name) == folded(name):
            return row
    return None


def checked_roles(roles: Sequence[str]) -> list[str]:
    """Return the roles in their usual spelling and order, or raise WorkspaceError."""
    if isinstance(roles, str):
        roles = [roles]
    given = {folded(role) for role in roles}
    rule = f"An account needs one or more of the roles {', '.join(ROLES)}"
    if not given:
        raise WorkspaceError(f"{rule}.")
    unknown = given - ROLES.keys()
    if unknown:
        raise WorkspaceError(f"{rule}, not {min(unknown)!r}.")
    return [role for role in ROLES if role in given]


def _find(session: Session, name: str) -> models.User:
    row = user_named(session, name)
    if row is None:
        raise WorkspaceError(f"There is no account {name!r}; `pcg user list` shows them.")
    return row


def _grant(session: Session, row: models.User, datasets: Datasets) -> None:
    row.all_datasets = datasets == "all"
    if row.all_datasets:
        names: list[str] = []
    elif isinstance(datasets, str):
        names = [datasets]
    else:
        names = list(datasets)
    accounts.set_grants(session, row.id, {find_dataset(session, name).id for name in names})


def _refuse_if_own_account(session: Session, row: models.User) -> None:
    if row.id == access_in(session).user_id:
        raise WorkspaceError("You would lock yourself out; ask another admin to do it.")


def _user(session: Session, row: models.User) -> User:
    granted_ids = {grant.dataset_id for grant in accounts.rights_of(session, row.name)}
    granted = tuple(name for dataset_id, name in catalog.dataset_names(session).items() if dataset_id in granted_ids)
    sees_all = row.all_datasets or "admin" in row.roles
    return User(
        name=row.name,
        roles=tuple(row.roles),
        datasets="all" if sees_all else granted,
        has_password=bool(row.password_hash),
        sign_ins=accounts.sign_in_counts(session).get(row.id, 0),
    )


def _log_change(session: Session, row: models.User, verb: str) -> User:
    """Note the account's new state in the audit log, and return it."""
    user = _user(session, row)
    note(session, "account", detail=f"{verb} {user.name}: {', '.join(user.roles)}; datasets: {user.datasets_text}")
    return user

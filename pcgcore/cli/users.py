"""`pcg user`: accounts."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pcgcore.cli.options import WorkspaceOption, open_existing, open_workspace
from pcgcore.cli.output import printable, remark, show_table
from pcgcore.errors import PcgError

if TYPE_CHECKING:
    from pcgcore.workspace.core.store import Workspace
    from pcgcore.workspace.server.accounts import User

app = typer.Typer(help="Add and change accounts. Once there is one, the app asks for a sign-in.", no_args_is_help=True)

NameArgument = Annotated[
    str, typer.Argument(metavar="NAME", help="What they sign in with, and their annotations carry.")
]
RolesOption = Annotated[
    list[str] | None, typer.Option("--role", help="clinician, researcher, reviewer or admin. Repeatable.")
]
DatasetsOption = Annotated[
    list[str] | None, typer.Option("--dataset", metavar="NAME", help="One that they see. Repeatable.")
]
AllDatasetsOption = Annotated[bool, typer.Option("--all-datasets", help="They see every dataset, later ones too.")]


@app.command()
def add(
    name: NameArgument,
    roles: RolesOption = None,
    datasets: DatasetsOption = None,
    all_datasets: AllDatasetsOption = False,
    sso: Annotated[bool, typer.Option("--sso", help="No password: they come through single sign-on.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Add an account. It asks for the password, or reads one line if that is piped in."""
    from pcgcore.workspace.server.accounts import add_user, checked_roles

    valid_roles = checked_roles(roles or [])
    granted = _granted(datasets, all_datasets)
    with open_workspace(workspace) as opened:
        new_password = None if sso else _read_password()
        user = add_user(opened, name, valid_roles, password=new_password, datasets=granted or ())
        _show_account(user)
        _warn_if_no_admin(opened)


@app.command()
def change(
    name: NameArgument,
    roles: RolesOption = None,
    datasets: DatasetsOption = None,
    all_datasets: AllDatasetsOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Replace an account's roles, or its datasets."""
    from pcgcore.workspace.server.accounts import update_user

    if not (roles or datasets or all_datasets):
        raise PcgError("Say what to change, with --role, --dataset or --all-datasets.")
    with open_existing(workspace) as opened:
        user = update_user(opened, name, roles=roles or None, datasets=_granted(datasets, all_datasets))
        _show_account(user)
        _warn_if_no_admin(opened)


@app.command()
def grant(
    name: NameArgument,
    datasets: Annotated[list[str], typer.Argument(metavar="DATASET...", help="The names of the datasets.")],
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the access away instead.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Give an account access to more datasets."""
    from pcgcore.workspace.datasets.lookup import get_dataset
    from pcgcore.workspace.server.accounts import get_user, update_user

    with open_existing(workspace) as opened:
        granted_before = get_user(opened, name).datasets
        if granted_before == "all":
            raise PcgError(
                f"{name} sees every dataset; to limit that, use `pcg user change` with --role and --dataset."
            )
        named = {get_dataset(opened, dataset).name for dataset in datasets}
        granted = set(granted_before) - named if withdraw else set(granted_before) | named
        _show_account(update_user(opened, name, datasets=list(granted)))


@app.command()
def password(name: NameArgument, workspace: WorkspaceOption = None) -> None:
    """Give an account a new password, and end its sign-ins."""
    from pcgcore.workspace.server.accounts import get_user, update_user

    with open_existing(workspace) as opened:
        update_user(opened, get_user(opened, name).name, password=_read_password())
    print(printable(f"{name} has a new password, and is signed out everywhere."))


@app.command()
def revoke(name: NameArgument, workspace: WorkspaceOption = None) -> None:
    """Sign an account out of every browser."""
    from pcgcore.workspace.server.accounts import revoke_sign_ins

    with open_existing(workspace) as opened:
        revoke_sign_ins(opened, name)
    print(printable(f"{name} is signed out everywhere."))


@app.command()
def remove(name: NameArgument, workspace: WorkspaceOption = None) -> None:
    """Remove an account. Its annotations and comments stay."""
    from pcgcore.workspace.server.accounts import remove_user

    with open_existing(workspace) as opened:
        remove_user(opened, name)
        _warn_if_no_admin(opened)
    print(printable(f"The account {name} is removed."))


@app.command("list")
def list_(workspace: WorkspaceOption = None) -> None:
    """List the accounts."""
    from pcgcore.workspace.server.accounts import list_users

    with open_existing(workspace) as opened:
        users = list_users(opened)
    rows = [(user.name, " ".join(user.roles), user.datasets_text, user.has_password, user.sign_ins) for user in users]
    show_table(("name", "roles", "datasets", "has_password", "sign_ins"), rows)


def _granted(datasets: list[str] | None, all_datasets: bool) -> list[str] | Literal["all"] | None:
    """Return the datasets that the options grant, or None if they say nothing about datasets."""
    if datasets and all_datasets:
        raise PcgError("Give --dataset or --all-datasets, not both.")
    if all_datasets:
        return "all"
    return datasets or None


def _read_password() -> str:
    """Ask for a password. It is never an option, since other users of the machine can read a command line."""
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    try:
        return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError as error:
        raise PcgError("The password that was piped in is not UTF-8 text.") from error


def _warn_if_no_admin(workspace: "Workspace") -> None:
    from pcgcore.workspace.server.accounts import list_users

    users = list_users(workspace)
    if not users:
        remark("That was the last account, so the app is open to anyone at this machine, and to no one else.")
    elif all("admin" not in user.roles for user in users):
        remark("The app asks for a sign-in, and no account is an admin, so only `pcg user` can change accounts.")


def _show_account(user: "User") -> None:
    print(printable(f"{user.name} is {' and '.join(user.roles)}. Datasets: {user.datasets_text}."))
    if not user.datasets:
        remark("To give them a dataset: pcg user grant NAME DATASET")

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

Name = Annotated[str, typer.Argument(metavar="NAME", help="What they sign in with, and their annotations carry.")]
Roles = Annotated[
    list[str] | None, typer.Option("--role", help="clinician, researcher, reviewer or admin. Repeatable.")
]
Granted = Annotated[list[str] | None, typer.Option("--dataset", metavar="NAME", help="One that they see. Repeatable.")]
Everything = Annotated[bool, typer.Option("--all-datasets", help="They see every dataset, later ones too.")]


@app.command()
def add(
    name: Name,
    roles: Roles = None,
    datasets: Granted = None,
    everything: Everything = False,
    sso: Annotated[bool, typer.Option("--sso", help="No password: they come through single sign-on.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Add an account. It asks for the password, or reads one line if that is piped in."""
    from pcgcore.workspace.server.accounts import add_user, checked_roles

    chosen, granted = checked_roles(roles or []), _granted(datasets, everything)
    with open_workspace(workspace) as opened:
        _show(add_user(opened, name, chosen, password=None if sso else _password(), datasets=granted or ()))
        _mention_admins(opened)


@app.command()
def change(
    name: Name,
    roles: Roles = None,
    datasets: Granted = None,
    everything: Everything = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Replace an account's roles, or its datasets."""
    from pcgcore.workspace.server.accounts import update_user

    if not (roles or datasets or everything):
        raise PcgError("Say what to change, with --role, --dataset or --all-datasets.")
    with open_existing(workspace) as opened:
        _show(update_user(opened, name, roles=roles or None, datasets=_granted(datasets, everything)))
        _mention_admins(opened)


@app.command()
def grant(
    name: Name,
    datasets: Annotated[list[str], typer.Argument(metavar="DATASET...")],
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the access away instead.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Give an account access to more datasets."""
    from pcgcore.workspace.datasets.lookup import get_dataset
    from pcgcore.workspace.server.accounts import get_user, update_user

    with open_existing(workspace) as opened:
        if (own := get_user(opened, name).datasets) == "all":
            raise PcgError(
                f"{name} sees every dataset; to limit that, use `pcg user change` with --role and --dataset."
            )
        named = {get_dataset(opened, one).name for one in datasets}
        _show(update_user(opened, name, datasets=list(set(own) - named if withdraw else set(own) | named)))


@app.command()
def password(name: Name, workspace: WorkspaceOption = None) -> None:
    """Give an account a new password, and end its sign-ins."""
    from pcgcore.workspace.server.accounts import get_user, update_user

    with open_existing(workspace) as opened:
        update_user(opened, get_user(opened, name).name, password=_password())
    print(printable(f"{name} has a new password, and is signed out everywhere."))


@app.command()
def revoke(name: Name, workspace: WorkspaceOption = None) -> None:
    """Sign an account out of every browser."""
    from pcgcore.workspace.server.accounts import revoke_sign_ins

    with open_existing(workspace) as opened:
        revoke_sign_ins(opened, name)
    print(printable(f"{name} is signed out everywhere."))


@app.command()
def remove(name: Name, workspace: WorkspaceOption = None) -> None:
    """Remove an account. Its annotations and comments stay."""
    from pcgcore.workspace.server.accounts import remove_user

    with open_existing(workspace) as opened:
        remove_user(opened, name)
        _mention_admins(opened)
    print(printable(f"The account {name} is removed."))


@app.command("list")
def list_(workspace: WorkspaceOption = None) -> None:
    """List the accounts."""
    from pcgcore.workspace.server.accounts import list_users

    with open_existing(workspace) as opened:
        users = list_users(opened)
    rows = [(one.name, " ".join(one.roles), one.datasets_text, one.has_password, one.sign_ins) for one in users]
    show_table(("name", "roles", "datasets", "has_password", "sign_ins"), rows)


def _granted(datasets: list[str] | None, everything: bool) -> list[str] | Literal["all"] | None:
    if datasets and everything:
        raise PcgError("Give --dataset or --all-datasets, not both.")
    return "all" if everything else datasets or None


def _password() -> str:
    """Never an option: other users of the machine can read a command line."""
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    try:
        return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError as error:
        raise PcgError("The password that was piped in is not UTF-8 text.") from error


def _mention_admins(workspace: "Workspace") -> None:
    from pcgcore.workspace.server.accounts import list_users

    if not (users := list_users(workspace)):
        remark("That was the last account, so the app is open to anyone at this machine, and to no one else.")
    elif all("admin" not in one.roles for one in users):
        remark("The app asks for a sign-in, and no account is an admin, so only `pcg user` can change accounts.")


def _show(user: "User") -> None:
    print(printable(f"{user.name} is {' and '.join(user.roles)}. Datasets: {user.datasets_text}."))
    if not user.datasets:
        remark("To give them a dataset: pcg user grant NAME DATASET")

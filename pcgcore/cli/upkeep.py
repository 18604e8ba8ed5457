"""Commands that keep a workspace safe."""

from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.options import WorkspaceOption, open_workspace
from pcgcore.cli.output import progress_bar, remark
from pcgcore.errors import WorkspaceError

app = typer.Typer()

BackupFile = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def check(workspace: WorkspaceOption = None) -> None:
    """Verify the database and every stored file."""
    from pcgcore.workspace import upkeep

    with open_workspace(_existing(workspace)) as opened, progress_bar() as progress:
        problems = upkeep.check(opened, progress=progress)
    _fail_for(problems, f"{opened.path} has faults")
    print(f"{opened.path} is whole.")


@app.command()
def backup(file: BackupFile, workspace: WorkspaceOption = None) -> None:
    """Save the workspace to one file, while people go on working."""
    from pcgcore.workspace import upkeep

    with open_workspace(_existing(workspace)) as opened, progress_bar() as progress:
        problems = upkeep.backup(opened, file, progress=progress)
    _fail_for(problems, f"{file} was written, but the workspace has faults")
    print(f"{opened.path} is saved in {file}.")


@app.command()
def restore(file: BackupFile, workspace: WorkspaceOption = None) -> None:
    """Unpack a backup as a new workspace."""
    from pcgcore.workspace import upkeep

    with progress_bar() as progress:
        path = upkeep.restore(file, workspace, progress=progress)
    print(f"{file} is restored as {path}.")


def _existing(workspace: Path | None) -> Path:
    """A mistyped folder must not pass for an empty, healthy workspace."""
    from pcgcore.workspace.store import DATABASE, workspace_path

    if not ((path := workspace_path(workspace)) / DATABASE).is_file():
        raise WorkspaceError(f"{path}: there is no workspace there.")
    return path


def _fail_for(problems: list[str], summary: str) -> None:
    for problem in problems:
        remark(problem)
    if problems:
        raise WorkspaceError(f"{summary}: {len(problems):,}.")

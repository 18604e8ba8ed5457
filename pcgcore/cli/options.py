"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcgcore.errors import PcgError

if TYPE_CHECKING:
    from pcgcore.workspace.core.store import Workspace

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace", metavar="DIR", help="The workspace folder; otherwise PCG_WORKSPACE, or your data folder."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to do the work; otherwise PCG_SCHEDULER.")
]
DatasetArgument = Annotated[str, typer.Argument(metavar="NAME", help="The dataset's name.")]
SegmenterOption = Annotated[str | None, typer.Option(help="network, lr-hsmm, homomorphic, or retrained weights.")]
ScreenerOption = Annotated[str | None, typer.Option(help="combined, knn, or refitted weights.")]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=HEADING,...", help="A sheet's file, label, patient, source or site column. Repeatable."),
]
PatternOption = Annotated[str, typer.Option(help="Read names, as in '{label}/{patient}_*'.")]
OnlyOption = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE,...", help="Keep only these recordings. Repeatable.")
]


def named_lists(texts: list[str] | None, option: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts or []:
        key, equals, values = text.partition("=")
        if not key.strip() or not equals:
            raise PcgError(f"{option} takes NAME=VALUE, not {text!r}.")
        found.setdefault(key.strip(), []).extend(value.strip() for value in values.split(",") if value.strip())
    return found


def open_workspace(path: Path | None, scheduler: str | None = None) -> "Workspace":
    # Commands import what they need when they run, so that `pcg --help` is quick.
    from pcgcore.workspace.core.store import Workspace

    return Workspace(path, scheduler=scheduler)


def open_existing(path: Path | None, scheduler: str | None = None) -> "Workspace":
    """A mistyped folder must not pass for an empty, healthy workspace."""
    from pcgcore.workspace.core.location import is_workspace, workspace_path

    if not is_workspace(folder := workspace_path(path)):
        raise PcgError(f"{folder}: there is no workspace there.")
    return open_workspace(folder, scheduler)

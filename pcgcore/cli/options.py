"""Arguments and options that several commands share, and how to read them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Sound files, or the .hea files of WFDB records.")
]
SegmenterOption = Annotated[
    str | None, typer.Option(help="network, network-1, lr-hsmm, homomorphic, or retrained weights.")
]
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
    """Read a repeated NAME=VALUE,... option: ["site=a,b", "site=c"] gives {"site": ["a", "b", "c"]}."""
    values_by_name: dict[str, list[str]] = {}
    for text in texts or []:
        name, equals_sign, listed = text.partition("=")
        if not name.strip() or not equals_sign:
            raise PcgError(f"{option} takes NAME=VALUE, not {text!r}.")
        values = [value.strip() for value in listed.split(",") if value.strip()]
        values_by_name.setdefault(name.strip(), []).extend(values)
    return values_by_name


def named_values(texts: list[str] | None, option: str) -> dict[str, str]:
    """Read a repeated NAME=VALUE option whose values may hold commas, and return the values by name."""
    return {name: ",".join(parts) for name, parts in named_lists(texts, option).items()}


def class_by_label(texts: list[str] | None) -> dict[str, str]:
    """Read --class: ["ill=AS,MR"] gives {"AS": "ill", "MR": "ill"}."""
    return {label: name for name, labels in named_lists(texts, "--class").items() for label in labels}


def only_given(**options: Any) -> dict[str, Any]:
    """Return the options that are not None, so that those left out do not override a file's."""
    return {name: value for name, value in options.items() if value is not None}


def open_workspace(path: Path | None, scheduler: str | None = None) -> "Workspace":
    """Return the workspace at `path`, or the default one. It is created if need be."""
    from pcgcore.workspace.core.store import Workspace

    return Workspace(path, scheduler=scheduler)


def open_existing(path: Path | None, scheduler: str | None = None) -> "Workspace":
    """Return a workspace that must exist already, so that a mistyped folder cannot pass for an empty, healthy one."""
    from pcgcore.workspace.core.location import is_workspace, workspace_path

    folder = workspace_path(path)
    if not is_workspace(folder):
        raise PcgError(f"{folder}: there is no workspace there.")
    return open_workspace(folder, scheduler)

"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pcgcore.workspace.store import Workspace

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace", metavar="DIR", help="The workspace folder; otherwise PCG_WORKSPACE, or your data folder."
    ),
]
DatasetArgument = Annotated[str, typer.Argument(metavar="NAME", help="The dataset's name.")]
SegmenterOption = Annotated[str | None, typer.Option(help="network, lr-hsmm, homomorphic, or retrained weights.")]
ScreenerOption = Annotated[str | None, typer.Option(help="combined, knn, or refitted weights.")]


def open_workspace(path: Path | None) -> "Workspace":
    # Commands import what they need when they run, so that `pcg --help` is quick.
    from pcgcore.workspace.store import Workspace

    return Workspace(path)

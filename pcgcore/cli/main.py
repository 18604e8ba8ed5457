"""The `pcg` command."""

import io
import os
import sys
from typing import Annotated

import typer

from pcgcore.cli import annotations, comparisons, curation, datasets, loose_files, models, runs, server, upkeep, users
from pcgcore.cli.options import WorkspaceOption
from pcgcore.cli.output import remark
from pcgcore.errors import PcgError, explain
from pcgcore.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (server, datasets, curation, models, annotations, comparisons, runs, loose_files, upkeep):
    app.add_typer(commands.app)
app.add_typer(users.app, name="user")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pcg-workbench {__version__}")
        raise typer.Exit


@app.callback()
def _before(
    workspace: WorkspaceOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """PCG Workbench: annotate heart sounds and compare methods. For research, not diagnosis."""
    if workspace:
        os.environ["PCG_WORKSPACE"] = str(workspace)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="pcg")
    except (PcgError, OSError) as error:
        remark(f"Error: {explain(error)}")
        sys.exit(1)

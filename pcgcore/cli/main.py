"""The `pcg` command: its list of subcommands, and its entry point.

Each subcommand is a function whose docstring and annotations are its help. It imports what it needs when it runs,
and not at the top of its module, so that `pcg --help` is quick.
"""

import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from pcgcore.cli import (
    annotations,
    comparisons,
    curation,
    datasets,
    loose_files,
    measurements,
    models,
    murmurs,
    runs,
    server,
    upkeep,
    users,
)
from pcgcore.cli.options import WorkspaceOption
from pcgcore.cli.output import remark
from pcgcore.errors import PcgError, explain
from pcgcore.version import __version__

# In the order in which `pcg --help` lists them.
_COMMANDS: dict[str, Callable[..., None]] = {
    "serve": server.serve,
    "demo": server.demo,
    "import": datasets.import_,
    "fetch": datasets.fetch,
    "datasets": datasets.datasets,
    "recordings": datasets.recordings,
    "duplicates": curation.duplicates,
    "audit": curation.audit,
    "update": curation.update,
    "rename": curation.rename,
    "subset": curation.subset,
    "combine": curation.combine,
    "delete": curation.delete,
    "package": curation.package,
    "screen": curation.screen,
    "murmurs": murmurs.murmurs,
    "configure": datasets.configure,
    "retrain": models.retrain,
    "weights": models.weights,
    "export": annotations.export,
    "assign": annotations.assign,
    "agreement": annotations.agreement,
    "labels": annotations.labels,
    "compare": comparisons.compare,
    "train": models.train,
    "reproduce": comparisons.reproduce,
    "predictions": runs.predictions,
    "runs": runs.runs,
    "methods": comparisons.methods,
    "review": runs.review,
    "diff": runs.diff,
    "report": runs.report,
    "repeat": runs.repeat,
    "predict": models.predict,
    "segment": loose_files.segment,
    "quality": loose_files.quality,
    "measure": measurements.measure,
    "check": upkeep.check,
    "backup": upkeep.backup,
    "restore": upkeep.restore,
    "jobs": upkeep.jobs,
    "resume": upkeep.resume,
    "cancel": upkeep.cancel,
    "log": upkeep.log,
    "erase": upkeep.erase,
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for name, command in _COMMANDS.items():
    app.command(name)(command)
app.add_typer(users.app, name="user")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pcg-workbench {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    workspace: WorkspaceOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """PCG Workbench: annotate heart sounds and compare methods. For research, not diagnosis."""
    if workspace:
        os.environ["PCG_WORKSPACE"] = str(workspace)


def main() -> None:
    """Run the command line. An error that the user can act on is printed without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="pcg")
    except (PcgError, OSError) as error:
        remark(f"Error: {explain(error)}")
        sys.exit(1)

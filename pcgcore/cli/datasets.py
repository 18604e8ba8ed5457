"""Commands that import and list datasets."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.options import DatasetArgument, WorkspaceOption, open_workspace
from pcgcore.cli.output import printable, progress_bar, show_frame, show_table

app = typer.Typer()


@app.command("import")
def import_(
    path: Annotated[Path, typer.Argument(help="A folder, a zip or one recording.")],
    name: Annotated[str, typer.Option(help="The dataset to create, or to add to.")],
    labels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A sheet with file,label,patient columns.")
    ] = None,
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Mark the dataset as synthetic.")] = False,
    annotator: Annotated[str, typer.Option(help="Whose work it is, when importing annotation files alone.")] = "",
    workspace: WorkspaceOption = None,
) -> None:
    """Import recordings, and say what was skipped and why."""
    from pcgcore.workspace.importing import import_dataset

    with open_workspace(workspace) as opened, progress_bar() as progress:
        report = import_dataset(
            opened, path, name=name, labels=labels, synthetic=synthetic, annotator=annotator, progress=progress
        )
    print(printable(report.summary))
    for line in report.skipped:
        print(printable(f"Skipped {line}"))
    alike = defaultdict(list)
    for line in report.warnings:
        alike[line.partition(": ")[2]].append(line)
    for lines in alike.values():
        for line in lines if len(lines) <= 20 else [f"{lines[0]} The same holds for {len(lines) - 1} more files."]:
            print(printable(f"Warning: {line}"))


@app.command()
def datasets(workspace: WorkspaceOption = None) -> None:
    """List the datasets."""
    from pcgcore.workspace.datasets import list_datasets

    with open_workspace(workspace) as opened:
        rows = [(one.name, one.recordings, one.seconds, one.synthetic, one.credit) for one in list_datasets(opened)]
    show_table(("dataset", "recordings", "seconds", "synthetic", "credit"), rows)


@app.command()
def recordings(name: DatasetArgument, workspace: WorkspaceOption = None) -> None:
    """List a dataset's recordings."""
    from pcgcore.workspace.datasets import list_recordings

    with open_workspace(workspace) as opened:
        table = list_recordings(opened, name, fields=True).drop(columns="id")
    show_frame(table, on_screen=list(table.columns[:8]))

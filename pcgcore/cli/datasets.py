"""Commands that bring datasets in and list them."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcgcore.cli.options import (
    ColumnOption,
    DatasetArgument,
    PatternOption,
    WorkspaceOption,
    named_lists,
    open_workspace,
)
from pcgcore.cli.output import printable, progress_bar, remark, show_frame, show_table
from pcgcore.errors import FormatError

if TYPE_CHECKING:
    from pcgcore.workspace.curation.intake import ImportReport

app = typer.Typer()


@app.command("import")
def import_(
    path: Annotated[Path, typer.Argument(help="A folder, a zip or one recording.")],
    name: Annotated[str, typer.Option(help="The dataset to create, or to add to.")],
    labels: Annotated[Path | None, typer.Option(metavar="FILE", help="The label sheet, if it is not found.")] = None,
    column: ColumnOption = None,
    match: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="The file that a row means. Repeatable.")
    ] = None,
    pattern: PatternOption = "",
    rate: Annotated[float | None, typer.Option(help="The sample rate of CSV or MAT signals that state none.")] = None,
    signal: Annotated[str, typer.Option(help="pcg or ecg, where the files do not say.")] = "",
    preview: Annotated[bool, typer.Option("--preview", help="Show what would be imported, and store nothing.")] = False,
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Mark the dataset as synthetic.")] = False,
    annotator: Annotated[str, typer.Option(help="Whose work it is, when importing annotation files alone.")] = "",
    workspace: WorkspaceOption = None,
) -> None:
    """Import recordings, and say what was skipped and why."""
    from pcgcore.workspace.core.jobs import perform
    from pcgcore.workspace.curation import imports
    from pcgcore.workspace.curation.intake import ImportReport

    matches = {row: ",".join(files) for row, files in named_lists(match, "--match").items()}
    columns = named_lists(column, "--column")
    options = imports.make_options(
        labels=labels, columns=columns, matches=matches, pattern=pattern, rate=rate, signal=signal
    )
    with open_workspace(workspace) as opened:
        if preview:
            found = imports.preview_import(
                opened, path, options.model_copy(update={"labels": labels and labels.absolute()})
            )
            if found.problem:
                raise FormatError(found.problem)
            mapping = (f"{role} = {', '.join(names)}" for role, names in found.columns.items())
            unlisted = (f"{file}: it has no row in the sheet." for file in found.files_without_row)
            for line in (
                f"{len(found.recordings)} recordings ({found.layout}).",
                *mapping,
                *brief([*found.rows_without_file, *unlisted, *found.notes]),
            ):
                remark(line)
            return show_frame(found.recordings)
        job = imports.start_import(
            opened, path, name, options, synthetic=synthetic, annotator=annotator, background=False
        )
        with progress_bar() as progress:
            report = ImportReport(**perform(opened, job, imports.work, progress))
    _show_report(report)


@app.command()
def fetch(
    public: Annotated[str, typer.Argument(metavar="DATASET", help="physionet2016, circor or mitdb.")],
    name: Annotated[str, typer.Option(help="The dataset's name here, if not the same.")] = "",
    workspace: WorkspaceOption = None,
) -> None:
    """Download a public dataset from PhysioNet, and import it."""
    from pcgcore.formats.physionet import find_public
    from pcgcore.workspace.curation.imports import fetch_dataset

    print(find_public(public).terms, flush=True)
    with open_workspace(workspace) as opened, progress_bar() as progress:
        report = fetch_dataset(opened, public, name=name, progress=progress)
    _show_report(report)


@app.command()
def datasets(workspace: WorkspaceOption = None) -> None:
    """List the datasets."""
    from pcgcore.workspace.datasets.lookup import list_datasets

    with open_workspace(workspace) as opened:
        rows = [(one.name, one.recordings, one.seconds, one.synthetic, one.credit) for one in list_datasets(opened)]
    show_table(("dataset", "recordings", "seconds", "synthetic", "credit"), rows)


@app.command()
def recordings(name: DatasetArgument, workspace: WorkspaceOption = None) -> None:
    """List a dataset's recordings."""
    from pcgcore.workspace.core.audit_log import note_export
    from pcgcore.workspace.datasets.lookup import list_recordings

    with open_workspace(workspace) as opened:
        table = list_recordings(opened, name, fields=True).drop(columns="id")
        note_export(opened, name, "the list of recordings")
    show_frame(table, on_screen=list(table.columns[:8]))


def brief(lines: Iterable[str]) -> list[str]:
    """Say once what holds for very many files."""
    alike = defaultdict(list)
    for line in lines:
        alike[line.partition(": ")[2]].append(line)
    return [
        line
        for same in alike.values()
        for line in (same if len(same) <= 20 else [f"{same[0]} The same holds for {len(same) - 1} more files."])
    ]


def _show_report(report: "ImportReport") -> None:
    for line in (
        report.summary,
        *(f"Skipped {line}" for line in report.skipped),
        *(f"Warning: {line}" for line in brief(report.warnings)),
    ):
        print(printable(line))

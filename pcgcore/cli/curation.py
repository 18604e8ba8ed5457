"""Commands that audit, correct and package datasets."""

from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.datasets import brief
from pcgcore.cli.options import (
    ColumnOption,
    DatasetArgument,
    OnlyOption,
    PatternOption,
    SchedulerOption,
    WorkspaceOption,
    named_lists,
    open_workspace,
)
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
from pcgcore.errors import PcgError

app = typer.Typer()

NewName = Annotated[str, typer.Option("--name", help="The new dataset's name.")]


@app.command()
def duplicates(
    name: DatasetArgument,
    across: Annotated[bool, typer.Option("--across", help="Also look in the other datasets.")] = False,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List the pairs of recordings that share audio."""
    from pcgcore.workspace.datasets.duplicates import find_duplicates

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        pairs = find_duplicates(opened, name, across=across, progress=progress)
    show_frame(pairs.drop(columns=["id_a", "id_b"]))


@app.command()
def audit(name: DatasetArgument, scheduler: SchedulerOption = None, workspace: WorkspaceOption = None) -> None:
    """Say what is wrong with a dataset, and what to do about it."""
    from pcgcore.workspace.curation import dataset_audit

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        findings = dataset_audit.audit(opened, name, progress=progress)
    rows = [(one.kind, one.summary, one.remedy, len(one.recordings), " ".join(one.recordings)) for one in findings]
    show_table(
        ("finding", "summary", "remedy", "count", "recordings"), rows, on_screen=("finding", "summary", "remedy")
    )


@app.command()
def update(
    name: DatasetArgument,
    labels: Annotated[Path | None, typer.Option(metavar="FILE", help="A new sheet.")] = None,
    column: ColumnOption = None,
    pattern: PatternOption = "",
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="COLUMN=VALUE", help="For all that --only keeps.")
    ] = None,
    only: OnlyOption = None,
    preview: Annotated[bool, typer.Option("--preview", help="Show the changes, and store nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Correct labels, patients and other columns: from a sheet, from the files' names, or in bulk."""
    from pcgcore.workspace.curation import dataset_changes
    from pcgcore.workspace.curation.imports import make_options
    from pcgcore.workspace.runs.tasks import names_where

    if not (labels or pattern or values):
        raise PcgError("Say what to change, with --labels, --pattern or --set.")
    bulk = {key: ",".join(parts) for key, parts in named_lists(values, "--set").items()}
    with open_workspace(workspace) as opened:
        found = dataset_changes.plan_update(
            opened, name, make_options(labels=labels, columns=named_lists(column, "--column"), pattern=pattern)
        )
        changes = {
            one: found.changes.get(one, {}) | bulk for one in names_where(opened, name, named_lists(only, "--only"))
        }
        if not preview:
            dataset_changes.update_recordings(opened, name, changes)
    for line in brief(found.warnings):
        remark(f"Warning: {line}")
    show_table(
        ("recording", "column", "value"), [(one, *change) for one, own in changes.items() for change in own.items()]
    )


@app.command()
def rename(name: DatasetArgument, new_name: str, workspace: WorkspaceOption = None) -> None:
    """Rename a dataset."""
    from pcgcore.workspace.curation.dataset_changes import rename_dataset

    with open_workspace(workspace) as opened:
        rename_dataset(opened, name, new_name)


@app.command()
def subset(
    name: DatasetArgument, new_name: NewName, only: OnlyOption = None, workspace: WorkspaceOption = None
) -> None:
    """Copy some recordings, with their annotations, into a new dataset."""
    from pcgcore.workspace.curation.dataset_changes import subset_dataset
    from pcgcore.workspace.runs.tasks import names_where

    with open_workspace(workspace) as opened:
        print(
            f"Copied "
            f"{subset_dataset(opened, name, new_name, names_where(opened, name, named_lists(only, '--only')))} "
            f"recordings."
        )


@app.command()
def combine(names: list[str], new_name: NewName, workspace: WorkspaceOption = None) -> None:
    """Copy several datasets into a new one."""
    from pcgcore.workspace.curation.dataset_changes import combine_datasets

    with open_workspace(workspace) as opened:
        print(f"Copied {combine_datasets(opened, names, new_name)} recordings.")


@app.command()
def delete(
    name: DatasetArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm it.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Delete a dataset and its annotations. Finished runs keep their scores."""
    from pcgcore.workspace.curation.dataset_changes import delete_dataset

    if not yes:
        raise PcgError(f"This would delete {name!r} and its annotations for good; add --yes to go ahead.")
    with open_workspace(workspace) as opened:
        delete_dataset(opened, name)


@app.command()
def package(
    name: DatasetArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    format: Annotated[str, typer.Option(help="wav or wfdb.")] = "wav",
    folds: Annotated[int, typer.Option(help="The number of fixed folds.")] = 5,
    pseudonyms: Annotated[
        bool, typer.Option("--pseudonyms", help="Replace names, and drop other columns and comments.")
    ] = False,
    labels_from: Annotated[
        str, typer.Option(help="latest, imported, majority, adjudicated or person:NAME.")
    ] = "latest",
    workspace: WorkspaceOption = None,
) -> None:
    """Export a curated dataset: recordings, sheet, annotations, fixed folds, checksums and a card."""
    from pcgcore.workspace.curation.packages import key_path, package_dataset

    with open_workspace(workspace) as opened, progress_bar() as progress:
        written = package_dataset(
            opened,
            name,
            out,
            format=format,
            folds=folds,
            pseudonyms=pseudonyms,
            labels_from=labels_from,
            progress=progress,
        )
    print(written)
    if pseudonyms:
        remark(f"The key to the pseudonyms is {key_path(out)}. Do not pass it on.")

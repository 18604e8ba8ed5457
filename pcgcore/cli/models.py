"""Commands that screen a dataset, and train what screens and segments it."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.options import (
    DatasetArgument,
    SchedulerOption,
    ScreenerOption,
    SegmenterOption,
    WorkspaceOption,
    open_workspace,
)
from pcgcore.cli.output import progress_bar, remark, show_table

app = typer.Typer()


@app.command()
def screen(
    name: DatasetArgument,
    screener: ScreenerOption = None,
    refit: Annotated[bool, typer.Option("--refit", help="First refit the published KNN on people's verdicts.")] = False,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Judge each recording's quality, and count the verdicts. The dataset keeps the screener that is chosen."""
    from pcgcore.workspace.curation import screening
    from pcgcore.workspace.datasets import lookup

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        lookup.configure(opened, name, screener=screening.refit_screener(opened, name) if refit else screener)
        counts = screening.screen(opened, name, progress=progress)
        table = lookup.list_recordings(opened, name)
    for warning in screening.balance_warnings(table, table["verdict"] == "poor"):
        remark(warning)
    show_table(("verdict", "count"), list(counts.items()))


@app.command()
def configure(
    name: DatasetArgument,
    segmenter: SegmenterOption = None,
    screener: ScreenerOption = None,
    poor_below: Annotated[float | None, typer.Option(help="The score under which a recording is poor.")] = None,
    blind: Annotated[bool | None, typer.Option(help="Hide others' labels and file names from annotators.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Show or change a dataset's segmenter, screener, threshold and blind mode."""
    from pcgcore.workspace.datasets import lookup

    with open_workspace(workspace) as opened:
        settings = lookup.configure(
            opened, name, segmenter=segmenter, screener=screener, poor_below=poor_below, blind=blind
        )
    show_table(
        ("setting", "value"),
        [(key, getattr(settings, key)) for key in ("segmenter", "screener", "poor_below", "blind")],
    )


@app.command()
def retrain(
    name: DatasetArgument,
    imported: Annotated[bool, typer.Option("--imported", help="Also learn from the dataset's own marks.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the split and the training.")] = 0,
    workspace: WorkspaceOption = None,
) -> None:
    """Retrain the segmenter on people's marks, and give the F1 before and after on patients left out."""
    from pcgcore.workspace.models.segmenter_training import retrain_segmenter

    with open_workspace(workspace) as opened, progress_bar() as progress:
        result = asdict(retrain_segmenter(opened, name, imported=imported, seed=seed, progress=progress))
    show_table(list(result), [list(result.values())])
    remark(f"To use it: pcg configure NAME --segmenter {result['segmenter']}")


@app.command()
def weights(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Datasets whose states are marked.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the .npz files go.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Train both segmenters and both screeners from nothing, as the shipped ones were."""
    from pcgcore.workspace.models.shipped_weights import write_weights

    with open_workspace(workspace) as opened, progress_bar() as progress:
        written = write_weights(opened, names, out, progress=progress)
    print(*written, sep="\n")

"""Commands that compare methods and show the results."""

import json
from typing import Annotated

import typer

from pcgcore.cli.options import DatasetArgument, SegmenterOption, WorkspaceOption, open_workspace
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
from pcgcore.errors import MethodError

app = typer.Typer()


@app.command()
def compare(
    name: DatasetArgument,
    method: Annotated[
        list[str], typer.Option(help="FEATURES+REDUCER+CLASSIFIER. Repeat it for more; see `pcg methods`.")
    ],
    protocol: Annotated[str, typer.Option(help="grouped, leave-source-out, shuffled or random-split.")] = "grouped",
    folds: Annotated[int, typer.Option(help="The number of folds, or of repeats of random-split.")] = 5,
    seed: Annotated[int, typer.Option(help="Seeds the folds and every model.")] = 0,
    skip_poor: Annotated[bool, typer.Option("--skip-poor", help="Leave out what screening found poor.")] = False,
    reference_states: Annotated[
        bool, typer.Option("--reference-states", help="Cut cycles by the dataset's own states, where it has them.")
    ] = False,
    segmenter: SegmenterOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run as JSON.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Cross-validate methods on a dataset."""
    from pcgcore.workspace import comparing
    from pcgcore.workspace.tasks import Task

    task = Task(
        dataset=name,
        skip_verdicts=("poor",) if skip_poor else (),
        states="reference" if reference_states else "automatic",
        segmenter=segmenter or "",
    )
    with open_workspace(workspace) as opened, progress_bar() as progress:
        run = comparing.compare(opened, task, method, protocol=protocol, folds=folds, seed=seed, progress=progress)
    remark(f"Run {run.id} on {run.title}, protocol {run.spec.protocol}.")
    for line in (*run.notes, *(f"{name} failed: {error}" for name, error in run.failures.items())):
        remark(line)
    if run.warning:
        remark(f"Warning: {run.warning}")
    if as_json:
        print(json.dumps(run.summary(), indent=2))
    else:
        shown = ("method", "balanced_accuracy", "interval_low", "interval_high", "accuracy", "auc")
        show_frame(run.leaderboard().assign(run=run.id), on_screen=shown)
    if not run.results:
        raise MethodError("Every method failed.")


@app.command()
def predictions(
    run: Annotated[int, typer.Argument(help="The run's number.")],
    method: Annotated[str | None, typer.Option(help="Only this method or baseline.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List every test prediction of a run."""
    from pcgcore.workspace.runs import get_predictions, get_run

    with open_workspace(workspace) as opened:
        found, table = get_run(opened, run), get_predictions(opened, run, method=method)
    if found.synthetic:
        remark("These predictions are on synthetic data.")
    if found.warning:
        remark(f"Warning: {found.warning}")
    show_frame(table)


@app.command()
def runs(workspace: WorkspaceOption = None) -> None:
    """List the runs, newest first."""
    from pcgcore.workspace.runs import list_runs

    with open_workspace(workspace) as opened:
        rows = [
            (run.id, run.title, run.spec.protocol, len(run.spec.methods), run.job.status, run.warning)
            for run in list_runs(opened)
        ]
    show_table(("run", "dataset", "protocol", "methods", "status", "warning"), rows)


@app.command()
def methods() -> None:
    """List the parts that methods are made of."""
    from pcgcore.evaluation.registry import parts

    show_table(("kind", "name", "summary"), [(part.kind, part.name, part.summary) for part in parts()])

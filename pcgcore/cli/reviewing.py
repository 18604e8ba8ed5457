"""Commands about finished runs, and about models."""

from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.files import Files, fail_for
from pcgcore.cli.options import SchedulerOption, WorkspaceOption, open_workspace
from pcgcore.cli.output import printable, progress_bar, remark, show_frame, show_table
from pcgcore.errors import PcgError, explain

app = typer.Typer()

RunArgument = Annotated[int, typer.Argument(help="The run's number.")]


@app.command()
def review(
    run: RunArgument,
    name: Annotated[str | None, typer.Option(help="Name the run.")] = None,
    tag: Annotated[list[str] | None, typer.Option(help="Replace its tags. Repeatable.")] = None,
    comment: Annotated[str, typer.Option(help="Add a comment.")] = "",
    protocols: Annotated[
        bool, typer.Option("--protocols", help="Run it shuffled, grouped and on unseen sources too.")
    ] = False,
    queue: Annotated[
        str, typer.Option(help="Queue 'errors' (suspected) or 'unlabelled' (by uncertainty) for annotators.")
    ] = "",
    workspace: WorkspaceOption = None,
) -> None:
    """Say whether a run can be believed, and what has changed since."""
    from pcgcore.workspace import repeating, reviewing, training
    from pcgcore.workspace.runs import get_run
    from pcgcore.workspace.trust import trust_checks

    with open_workspace(workspace) as opened:
        if name is not None or tag or comment:
            reviewing.describe_run(opened, run, name=name, tags=tag, comment=comment)
        found = get_run(opened, run)
        rows = [(check.level, check.topic, check.text) for check in trust_checks(opened, found)]
        rows += [("caution", "Changed since", text) for text in reviewing.changes_since(opened, found)]
        rows += [("comment", one.author, one.text) for one in reviewing.get_comments(opened, run)]
        if protocols:
            rows += [
                ("caution", "Not run", text)
                for text in repeating.start_other_protocols(opened, found, background=False)
            ]
            for other in repeating.protocol_family(opened, found):
                rows += [
                    (
                        "protocol",
                        other.spec.protocol,
                        f"{one['method']}: {one['balanced_accuracy']:.3f} (run {other.id})",
                    )
                    for one in other.results
                ]
        if queue and (queue not in ("errors", "unlabelled") or not found.best):
            raise PcgError("--queue takes errors or unlabelled, for a run that has a result.")
        if queue and found.best:
            count = (
                reviewing.queue_suspected_errors(opened, found)[1]
                if queue == "errors"
                else training.queue_uncertain(opened, found, found.best["method"])
            )
            remark(f"{count} recordings are waiting on the Label page.")
    show_table(("level", "topic", "text"), rows)


@app.command()
def diff(runs: list[int], workspace: WorkspaceOption = None) -> None:
    """Show only the settings in which runs differ."""
    from pcgcore.workspace.reviewing import run_differences
    from pcgcore.workspace.runs import get_run

    with open_workspace(workspace) as opened:
        table, warning = run_differences(opened, [get_run(opened, run) for run in runs])
    if warning:
        remark(f"Warning: {warning}")
    show_frame(table.rename_axis("setting").reset_index())


@app.command()
def report(
    run: RunArgument, out: Annotated[Path, typer.Option(metavar="DIR")], workspace: WorkspaceOption = None
) -> None:
    """Write a self-contained HTML report, the tables as CSV and LaTeX, and a file that repeats the run."""
    from pcgcore.reporting.report import write_report

    with open_workspace(workspace) as opened:
        print(*(written := write_report(opened, run, out)), sep="\n")
    if out / "run.json" not in written:
        remark("There is no run.json: some of the run's recordings have been deleted or erased.")


@app.command()
def repeat(
    file: Annotated[Path, typer.Argument(help="A run.json from `pcg report`.")],
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Repeat an exported run, and check that the predictions are the same."""
    from pcgcore.workspace.repeating import repeat_run

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        run, same = repeat_run(opened, file, progress=progress)
    if not same:
        raise PcgError(
            f"Run {run.id} repeats it, but some predictions differ; compare the versions in the file with this run's."
        )
    print(f"Run {run.id} repeats it, with the same predictions.")


@app.command()
def predict(
    model: Annotated[Path, typer.Argument(help="A file from `pcg train`.")],
    files: Files,
) -> None:
    """Apply a saved model to new recordings. This is no diagnosis."""
    from pcgcore.workspace import predicting
    from pcgcore.workspace.model_files import load_model

    loaded, rows, failures = load_model(model), [], []
    with progress_bar() as progress:
        for done, file in enumerate(files):
            progress(done / len(files), "Classifying")
            try:
                one = predicting.predict(loaded, file)
            except (PcgError, OSError) as error:
                failures.append(explain(error))
                continue
            beats = " ".join(f"{name}={count}" for name, count in one.beats.items())
            rows.append(
                (
                    str(file),
                    one.predicted,
                    one.probability,
                    one.quality.verdict,
                    " ".join(one.warnings),
                    *one.probabilities.values(),
                    beats,
                )
            )
    remark(
        printable(
            f"{loaded.card.method.name}, trained on {loaded.card.task.dataset}. For research: this is no diagnosis."
        )
    )
    header = (
        "file",
        "predicted",
        "probability",
        "verdict",
        "warnings",
        *(f"p_{name}" for name in loaded.card.classes),
        "beats",
    )
    keep = len(header) - (loaded.card.task.unit != "beat")
    show_table(header[:keep], [row[:keep] for row in rows], on_screen=header[:5])
    fail_for(failures)

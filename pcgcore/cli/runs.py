"""Commands about finished runs, and about models."""

from pathlib import Path
from typing import Annotated

import typer

from pcgcore.cli.loose_files import Files, fail_for
from pcgcore.cli.options import SchedulerOption, WorkspaceOption, open_workspace
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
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
    from pcgcore.workspace.models import training
    from pcgcore.workspace.runs import review as reviewing
    from pcgcore.workspace.runs import run_files
    from pcgcore.workspace.runs.results import get_run
    from pcgcore.workspace.runs.trust import trust_checks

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
                for text in run_files.start_other_protocols(opened, found, background=False)
            ]
            for other in run_files.protocol_family(opened, found):
                rows += [
                    (
                        "protocol",
                        other.spec.protocol,
                        f"{one['method']}: {one[other.measure]:.3f} (run {other.id}, {other.measure_name})",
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
    from pcgcore.workspace.runs.results import get_run
    from pcgcore.workspace.runs.review import run_differences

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
    from pcgcore.workspace.runs.run_files import repeat_run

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
    one_patient: Annotated[
        bool, typer.Option("--one-patient", help="All the files are of one patient, for a model of patients.")
    ] = False,
    pattern: Annotated[
        str, typer.Option(help="For a model of patients, where a file's name has its patient, as in '{patient}_*'.")
    ] = "",
) -> None:
    """Apply a saved model to new recordings. Its answer is a class or "unsure", and is no diagnosis."""
    from pcgcore.workspace.models import prediction
    from pcgcore.workspace.models.model_files import load_model

    loaded = load_model(model)
    card = loaded.card
    if card.task.unit != "patient" and (one_patient or pattern):
        raise PcgError(f"{model}: it was scored on {card.task.unit}s, so it cannot pool a patient's recordings.")
    if card.task.unit == "patient" and not (one_patient or pattern):
        remark("This model was scored on patients. Say whose the files are, with --one-patient or --pattern.")
    header = ["file", "predicted", "probability", "verdict", "warnings", *(f"p_{name}" for name in card.classes)]
    if card.task.unit == "beat":
        header.append("beats")
    header += ["answer", "reason"]
    if pattern:
        header.append("patient")
    groups, rows, failures = _by_patient(files, one_patient, pattern), [], []
    with progress_bar() as progress:
        for done, (patient, own_files) in enumerate(groups):
            progress(done / len(groups), "Classifying")
            try:
                answer = prediction.predict(loaded, own_files)
            except (PcgError, OSError) as error:
                failures.append(explain(error))
                continue
            cells = {f"p_{name}": probability for name, probability in answer.probabilities.items()} | {
                "answer": answer.answer,
                "reason": answer.reason,
                "predicted": answer.predicted,
                "probability": answer.probability,
                "warnings": " ".join(answer.warnings),
                "beats": " ".join(f"{name}={count}" for name, count in answer.beats.items()),
                "patient": patient,
            }
            for file, quality in zip(own_files, answer.qualities, strict=True):
                row = cells | {"file": str(file), "verdict": quality.verdict}
                rows.append([row[column] for column in header])
    remark(f"{card.method.name}, trained on {card.task.dataset}. For research: this is no diagnosis.")
    show_table(header, rows, on_screen=("file", "answer", "reason", "predicted", "probability", "verdict", "warnings"))
    fail_for(failures)


def _by_patient(files: list[Path], one_patient: bool, pattern: str) -> list[tuple[str, list[Path]]]:
    """Return the files that are classified together, with their patient's ID where the pattern gives one."""
    from pcgcore.formats.layouts.pattern import compile_pattern, parts_of_path

    if one_patient and pattern:
        raise PcgError("Give --one-patient or --pattern, not both.")
    if one_patient:
        return [("", files)]
    if not pattern:
        return [("", [file]) for file in files]
    compiled = compile_pattern(pattern)
    patients: dict[str, list[Path]] = {}
    for file in files:
        patient = parts_of_path(compiled, file.absolute().as_posix()).get("patient")
        if not patient:
            raise PcgError(f"{file}: the pattern {pattern!r} finds no {{patient}} in its name.")
        patients.setdefault(patient, []).append(file)
    return list(patients.items())

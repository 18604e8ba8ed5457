"""Commands that compare methods and show the results."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pcgcore.cli.options import (
    DatasetArgument,
    OnlyOption,
    SchedulerOption,
    SegmenterOption,
    WorkspaceOption,
    named_lists,
    open_workspace,
)
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
from pcgcore.errors import MethodError, PcgError, TaskError

app = typer.Typer()


Texts = list[str] | None


@app.command()
def compare(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The dataset, unless the file names it.")] = None,
    method: Annotated[
        Texts,
        typer.Option(help="FEATURES+REDUCER+CLASSIFIER or a recipe (recommended); see `pcg methods`. Repeatable."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file; options given here override it.")
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(help="grouped (the default), leave-source-out, holdout, fixed, shuffled or random-split."),
    ] = None,
    folds: Annotated[int | None, typer.Option(help="The number of folds (5), or of repeats of random-split.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seeds the folds and every model (0).")] = None,
    test_share: Annotated[float | None, typer.Option(help="Of random-split (0.2).")] = None,
    repeats: Annotated[int | None, typer.Option(help="Draw the folds this many times.")] = None,
    test_dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Hold out this other dataset.")] = None,
    test: Annotated[
        Texts, typer.Option(metavar="COLUMN=VALUE,...", help="Hold out these, such as Set=DS2 or recording=a,b.")
    ] = None,
    tune: Annotated[bool, typer.Option("--tune", help="Choose each part's main setting in inner folds.")] = False,
    setting: Annotated[
        Texts, typer.Option("--set", metavar="PART.NAME=VALUE", help="Such as svm.C=2. Repeatable.")
    ] = None,
    label_field: Annotated[str | None, typer.Option(help="The column that holds the label.")] = None,
    labels_from: Annotated[
        str | None, typer.Option(help="latest, imported, majority, adjudicated or person:NAME.")
    ] = None,
    classes: Annotated[
        Texts, typer.Option("--class", metavar="CLASS=LABEL,...", help="Map labels to a class. Repeatable.")
    ] = None,
    leave_out: Annotated[Texts, typer.Option(metavar="LABEL", help="Leave a label out. Repeatable.")] = None,
    against_rest: Annotated[str | None, typer.Option(metavar="LABEL", help="One disease against the rest.")] = None,
    only: OnlyOption = None,
    unit: Annotated[str | None, typer.Option(help="What is scored: recording, patient, cycle, beat or span.")] = None,
    per_class: Annotated[int | None, typer.Option(help="Draw a balanced sample of this many a class.")] = None,
    skip_poor: Annotated[bool, typer.Option("--skip-poor", help="Leave out what screening found poor.")] = False,
    reference_states: Annotated[
        bool, typer.Option("--reference-states", help="Cut cycles by the dataset's own states.")
    ] = False,
    segmenter: SegmenterOption = None,
    snr: Annotated[
        list[float] | None, typer.Option(metavar="DB", help="Run again with noise at this level. Repeatable.")
    ] = None,
    noise: Annotated[str | None, typer.Option(help="gaussian (the default) or breathing.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run as JSON.")] = False,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Cross-validate methods on a dataset."""
    from pcgcore.workspace.runs.comparisons import run_now
    from pcgcore.workspace.runs.config_files import Request, read_request
    from pcgcore.workspace.runs.trust import CAUTION, trust_checks

    if name and not config and name.lower().endswith(".toml"):
        config, name = Path(name), None
    request = read_request(config) if config else Request()
    task = {
        **{
            "dataset": name,
            "label_field": label_field,
            "labels_from": labels_from,
            "leave_out": leave_out,
            "against_rest": against_rest,
        },
        **{"unit": unit, "per_class": per_class, "segmenter": segmenter, "only": only and named_lists(only, "--only")},
        "classes": _classes(classes) or None,
        "skip_verdicts": ("poor",) if skip_poor else None,
        "states": "reference" if reference_states else None,
    }
    options = {
        "protocol": protocol,
        "folds": folds,
        "seed": seed,
        "test_share": test_share,
        "noise": noise,
        "snr_db": snr,
    }
    options |= {
        "repeats": repeats,
        "tune": tune or None,
        "protocol": protocol or ("holdout" if test or test_dataset else None),
    }
    holdout = {"test_dataset": test_dataset, "test_only": named_lists(test, "--test") or None}
    request = request.model_copy(update=_given(options) | _given(holdout) | {"task": request.task | _given(task)})
    request.methods = [*request.methods, *(method or [])]
    for part, key, value in map(_setting, setting or []):
        request.settings = request.settings | {part: request.settings.get(part, {}) | {key: value}}
    if "dataset" not in request.task:
        raise TaskError("Name the dataset to compare on.")
    try:
        spec = request.spec()
    except PcgError as error:
        raise PcgError(f"{config}: {error}" if config else str(error)) from error
    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        run = run_now(opened, spec, progress)
        checks = trust_checks(opened, run)
    remark(f"{run.heading}, protocol {run.spec.protocol}. `pcg review {run.id}` says whether to believe it.")
    for line in (*run.notes, *(f"{name} failed: {error}" for name, error in run.failures.items())):
        remark(line)
    if run.warning:
        remark(f"Warning: {run.warning}")
    for check in checks:
        if check.level == CAUTION:
            remark(f"Caution: {check.topic}. {check.text}")
    remark(f"The score that ranks the methods is the {run.measure_name}.")
    if as_json:
        print(json.dumps(run.summary() | {"checks": [asdict(check) for check in checks]}, indent=2))
    else:
        # Scripts may count on the order of the columns, so the newer ones come last.
        board = run.leaderboard()
        board.insert(board.columns.get_loc("ranked_by"), "run", run.id)
        show_frame(board, on_screen=("method", "score", "score_low", "score_high", "balanced_accuracy", "auc"))
    if not run.results:
        raise MethodError("Every method failed.")


@app.command()
def train(
    name: DatasetArgument,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The file to write.")],
    method: Annotated[str, typer.Option(help="FEATURES+REDUCER+CLASSIFIER, or a recipe.")] = "recommended",
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file with the task, and one method.")
    ] = None,
    classes: Annotated[Texts, typer.Option("--class", metavar="CLASS=LABEL,...", help="Map labels to a class.")] = None,
    only: OnlyOption = None,
    folds: Annotated[int, typer.Option(help="For the card's scores and the calibration.")] = 5,
    seed: Annotated[int, typer.Option(help="Seeds the folds and the model.")] = 0,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Train a method on a whole dataset, and save it with its model card, which is printed."""
    from pcgcore.workspace.models.training import train_model
    from pcgcore.workspace.runs.config_files import Request, read_request

    request = read_request(config) if config else Request()
    request.task |= _given(
        {"dataset": name, "classes": _classes(classes) or None, "only": named_lists(only, "--only") or None}
    )
    request.methods = request.methods or [method]
    if len((spec := request.spec()).methods) > 1:
        raise MethodError(f"{config}: a model has one method, and this names {len(spec.methods)}.")
    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        card = train_model(opened, spec.task, spec.methods[0], out, folds=folds, seed=seed, progress=progress)
    print(card.model_dump_json(indent=2, exclude={"method": {"preparation", "grid"}, "scores": {"by_fold"}}))


@app.command()
def reproduce(
    recipe: Annotated[str, typer.Argument(help="valve-ga, lms-cwt, jitter-shimmer, ecg-experts or cochleagram-vae.")],
    name: DatasetArgument,
    seed: Annotated[int, typer.Option(help="Seeds the sample, the folds and every model.")] = 0,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Give a paper's figures beside ours under its protocol, and ours with patients kept apart."""
    from pcgcore.evaluation.protocols import LEAK_WARNING
    from pcgcore.workspace.runs import reproductions

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        found = reproductions.reproduce(opened, recipe, name, seed=seed, progress=progress)
    for line in (*found.notes, f"Warning about the paper's protocol: {LEAK_WARNING}"):
        remark(line)
    table = found.table()
    show_frame(table.astype({"grouped_run": float}), on_screen=list(table.columns[:4]))


@app.command()
def predictions(
    run: Annotated[int, typer.Argument(help="The run's number.")],
    method: Annotated[str | None, typer.Option(help="Only this method or baseline.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List every test prediction of a run."""
    from pcgcore.workspace.core.audit_log import note_export
    from pcgcore.workspace.runs.results import get_predictions, get_run

    with open_workspace(workspace) as opened:
        found, table = get_run(opened, run), get_predictions(opened, run, method=method)
        note_export(opened, found.dataset, f"the predictions of run {run}")
    if found.synthetic:
        remark("These predictions are on synthetic data.")
    if found.warning:
        remark(f"Warning: {found.warning}")
    show_frame(table)


@app.command()
def runs(workspace: WorkspaceOption = None) -> None:
    """List the runs, newest first."""
    from pcgcore.workspace.runs.results import list_runs

    with open_workspace(workspace) as opened:
        rows = [
            (run.id, run.title, run.spec.protocol, len(run.spec.methods), run.job.status, run.warning)
            for run in list_runs(opened)
        ]
    show_table(("run", "dataset", "protocol", "methods", "status", "warning"), rows)


@app.command()
def methods() -> None:
    """List the recipes, and the parts that methods are made of with their settings."""
    from pcgcore.methods.recipes import RECIPES
    from pcgcore.methods.registry import parts

    rows = [("recipe", recipe.name, f"{recipe.method}, after {recipe.credit}", "") for recipe in RECIPES.values()]
    for part in parts():
        rows.append(
            (
                part.kind,
                part.name,
                part.summary,
                " ".join(f"{key}={json.dumps(value)}" for key, value in part.defaults.items()),
            )
        )
    show_table(("kind", "name", "summary", "settings"), rows)


def _classes(texts: Texts) -> dict[str, str]:
    return {label: group for group, labels in named_lists(texts, "--class").items() for label in labels}


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _setting(text: str) -> tuple[str, str, Any]:
    place, equals, value = text.partition("=")
    part, _, key = place.strip().rpartition(".")
    if not (part and equals):
        raise MethodError(f"--set takes PART.NAME=VALUE, such as svm.C=2, not {text!r}.")
    try:
        return part, key, json.loads(value)
    except ValueError:
        return part, key, value

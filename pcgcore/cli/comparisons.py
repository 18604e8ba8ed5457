"""Commands that list methods and compare them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pcgcore.cli.options import (
    DatasetArgument,
    OnlyOption,
    SchedulerOption,
    SegmenterOption,
    WorkspaceOption,
    class_by_label,
    named_lists,
    only_given,
    open_workspace,
)
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
from pcgcore.errors import MethodError, PcgError, TaskError

if TYPE_CHECKING:
    from pcgcore.workspace.runs.run import Run
    from pcgcore.workspace.runs.trust import Check


def compare(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The dataset, unless the file names it.")] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(help="FEATURES+REDUCER+CLASSIFIER or a recipe (recommended); see `pcg methods`. Repeatable."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file; options given here override it.")
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(
            help="grouped (the default), leave-source-out, holdout, fixed, shuffled, random-split or training-set."
        ),
    ] = None,
    folds: Annotated[int | None, typer.Option(help="The number of folds (5), or of repeats of random-split.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seeds the folds and every model (0).")] = None,
    test_share: Annotated[float | None, typer.Option(help="Of random-split (0.2).")] = None,
    repeats: Annotated[int | None, typer.Option(help="Draw the folds this many times.")] = None,
    test_dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Hold out this other dataset.")] = None,
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE,...", help="Hold out these, such as Set=DS2 or recording=a,b."),
    ] = None,
    tune: Annotated[bool, typer.Option("--tune", help="Choose each part's main setting in inner folds.")] = False,
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="PART.NAME=VALUE", help="Such as svm.C=2. Repeatable.")
    ] = None,
    label_field: Annotated[str | None, typer.Option(help="The column that holds the label.")] = None,
    labels_from: Annotated[
        str | None, typer.Option(help="latest, imported, majority, adjudicated or person:NAME.")
    ] = None,
    classes: Annotated[
        list[str] | None, typer.Option("--class", metavar="CLASS=LABEL,...", help="Map labels to a class. Repeatable.")
    ] = None,
    leave_out: Annotated[list[str] | None, typer.Option(metavar="LABEL", help="Leave a label out. Repeatable.")] = None,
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
    from pcgcore.workspace.runs.trust import trust_checks

    if name and not config and name.lower().endswith(".toml"):  # as in `pcg compare run.toml`
        config = Path(name)
        name = None
    request = read_request(config) if config else Request()

    # What is given on the command line overrides the file, except that methods are added to the file's.
    task_options = only_given(
        dataset=name,
        label_field=label_field,
        labels_from=labels_from,
        leave_out=leave_out,
        against_rest=against_rest,
        unit=unit,
        per_class=per_class,
        segmenter=segmenter,
        only=named_lists(only, "--only") or None,
        classes=class_by_label(classes) or None,
        skip_verdicts=("poor",) if skip_poor else None,
        states="reference" if reference_states else None,
    )
    if not protocol:
        protocol = "holdout" if test or test_dataset else None
    run_options = only_given(
        protocol=protocol,
        folds=folds,
        seed=seed,
        test_share=test_share,
        noise=noise,
        snr_db=snr,
        repeats=repeats,
        tune=tune or None,
        test_dataset=test_dataset,
        test_only=named_lists(test, "--test") or None,
    )
    request = request.model_copy(update=run_options)
    request.task = request.task | task_options
    request.methods = [*request.methods, *(method or [])]
    for text in setting or []:
        part, setting_name, value = _parse_setting(text)
        request.settings.setdefault(part, {})[setting_name] = value
    if "dataset" not in request.task:
        raise TaskError("Name the dataset to compare on.")
    try:
        spec = request.spec()
    except PcgError as error:
        raise PcgError(f"{config}: {error}" if config else str(error)) from error

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        run = run_now(opened, spec, progress)
        checks = trust_checks(opened, run)
    _remark_on_run(run, checks)
    if as_json:
        summary = {**run.summary(), "checks": [asdict(check) for check in checks]}
        print(json.dumps(summary, indent=2))
    else:
        _show_leaderboard(run)
    if not run.results:
        raise MethodError("Every method failed.")


def _parse_setting(text: str) -> tuple[str, str, Any]:
    """Read --set: "svm.C=2" gives ("svm", "C", 2). A value that is not JSON is taken as text."""
    full_name, equals_sign, value = text.partition("=")
    part, _, name = full_name.strip().rpartition(".")
    if not part or not equals_sign:
        raise MethodError(f"--set takes PART.NAME=VALUE, such as svm.C=2, not {text!r}.")
    try:
        return part, name, json.loads(value)
    except ValueError:
        return part, name, value


def _remark_on_run(run: "Run", checks: "list[Check]") -> None:
    from pcgcore.workspace.runs.trust import CAUTION

    remark(f"{run.heading}, protocol {run.spec.protocol}. `pcg review {run.id}` says whether to believe it.")
    for note in run.notes:
        remark(note)
    for method, error in run.failures.items():
        remark(f"{method} failed: {error}")
    if run.warning:
        remark(f"Warning: {run.warning}")
    for check in checks:
        if check.level == CAUTION:
            remark(f"Caution: {check.topic}. {check.text}")
    remark(f"The score that ranks the methods is the {run.measure_name}.")


def _show_leaderboard(run: "Run") -> None:
    board = run.leaderboard()
    # Scripts may count on the order of the columns, so the newer ones come last.
    board.insert(board.columns.get_loc("ranked_by"), "run", run.id)
    of_circor = [name for name in ("weighted_accuracy", "cost") if name in board]
    show_frame(board, on_screen=("method", "score", "score_low", "score_high", "balanced_accuracy", "auc", *of_circor))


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
        reproduction = reproductions.reproduce(opened, recipe, name, seed=seed, progress=progress)
    for note in reproduction.notes:
        remark(note)
    remark(f"Warning about the paper's protocol: {LEAK_WARNING}")
    table = reproduction.table()
    show_frame(table.astype({"grouped_run": float}), on_screen=list(table.columns[:4]))


def methods() -> None:
    """List the recipes, and the parts that methods are made of with their settings."""
    from pcgcore.methods.recipes import RECIPES
    from pcgcore.methods.registry import parts

    rows = [("recipe", recipe.name, recipe.summary, "") for recipe in RECIPES.values()]
    for part in parts():
        defaults = " ".join(f"{name}={json.dumps(value)}" for name, value in part.defaults.items())
        rows.append((part.kind, part.name, part.summary, defaults))
    show_table(("kind", "name", "summary", "settings"), rows)

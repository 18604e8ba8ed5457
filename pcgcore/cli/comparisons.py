"""Commands that list methods and compare them."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pcgcore.cli import options
from pcgcore.cli.options import (
    DatasetArgument,
    SchedulerOption,
    SegmenterOption,
    WorkspaceOption,
    named_values,
    only_given,
    open_workspace,
    start_processes,
)
from pcgcore.cli.output import progress_bar, remark, show_frame, show_table
from pcgcore.errors import MethodError, PcgError, TaskError
from pcgcore.evaluation.protocols.protocols import LEAK_WARNING, PROTOCOLS

if TYPE_CHECKING:
    from pcgcore.reporting.record import RunRecord
    from pcgcore.workspace.runs.run import Run
    from pcgcore.workspace.runs.tasks.task import RunSpec

HELP_GROUPS = {  # of `pcg compare --help`
    "Arguments": "name",
    "Everyday options": "--method --preset --protocol --folds --config",
    "Labels and classes": "--label-field --target --order --labels-from --class --leave-out --against-rest --healthy",
    "What is scored": "--only --unit --per-class --per-recording --skip-poor --reference-states --segmenter",
    "Folds and test sets": "--seed --repeats --folds-from --test-share --test-dataset --test",
    "Settings, tuning and noise": "--with-columns --set --tune --snr --noise",
    "What is reported": "--rank-by --learning-curve --specificity --prevalence --json",
}


def compare(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The dataset, unless the file names it.")] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", help="FEATURES+REDUCER+CLASSIFIER or a recipe; see `pcg methods`. Repeatable."),
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="recommended, grid (5 reducers by 6 classifiers), or published (the papers').")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file; options given here override it.")
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(help=f"One of {', '.join(PROTOCOLS)}. The first is the default."),
    ] = None,
    folds: Annotated[int | None, typer.Option(help="The number of folds (5), or of repeats of random-split.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seeds the folds and every model (0).")] = None,
    test_share: Annotated[float | None, typer.Option(help="Of random-split (0.2).")] = None,
    repeats: Annotated[int | None, typer.Option(help="Draw the folds this many times.")] = None,
    folds_from: Annotated[
        int | None, typer.Option(metavar="RUN", help="Keep this run's folds, and its protocol and seed.")
    ] = None,
    test_dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Hold out this other dataset.")] = None,
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE,...", help="Hold out these, such as Set=DS2 or 'Age>=65'."),
    ] = None,
    rank_by: options.RankByOption = None,
    tune: Annotated[bool, typer.Option("--tune", help="Choose each part's main setting in inner folds.")] = False,
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="PART.NAME=VALUE", help="Such as svm.C=2. Repeatable.")
    ] = None,
    label_field: options.LabelFieldOption = None,
    target: options.TargetOption = None,
    order: options.OrderOption = None,
    with_columns: options.WithColumnsOption = None,
    labels_from: options.LabelsFromOption = None,
    classes: options.ClassOption = None,
    leave_out: options.LeaveOutOption = None,
    against_rest: options.AgainstRestOption = None,
    healthy: options.HealthyOption = None,
    only: options.OnlyOption = None,
    unit: options.UnitOption = None,
    per_class: options.PerClassOption = None,
    per_recording: options.PerRecordingOption = None,
    skip_poor: options.SkipPoorOption = False,
    reference_states: options.ReferenceStatesOption = False,
    segmenter: SegmenterOption = None,
    snr_db: Annotated[
        list[float] | None, typer.Option("--snr", metavar="DB", help="Run again with noise at this level. Repeatable.")
    ] = None,
    noise: Annotated[str | None, typer.Option(help="gaussian (the default) or breathing.")] = None,
    with_curves: Annotated[
        bool, typer.Option("--learning-curve", help="Also train each method on fewer patients.")
    ] = False,
    specificity: Annotated[
        float | None, typer.Option(help="Also give the best method's sensitivity at this specificity, such as 0.9.")
    ] = None,
    prevalence: Annotated[float | None, typer.Option(help="And its predictive values at this prevalence.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run as JSON.")] = False,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Train and test methods on the same folds of a dataset, and rank them."""
    start_processes("pcgcore.workspace.runs.execution", scheduler)
    from pcgcore.reporting.record import run_record
    from pcgcore.workspace.core.location import is_workspace, workspace_path
    from pcgcore.workspace.questions.learning_curves import learning_curve
    from pcgcore.workspace.questions.thresholds import check_shares, operating_point
    from pcgcore.workspace.runs.notes import texts_of
    from pcgcore.workspace.runs.results import get_run
    from pcgcore.workspace.runs.starting.comparisons import run_now
    from pcgcore.workspace.runs.starting.config_files import read_request
    from pcgcore.workspace.runs.starting.request import Request
    from pcgcore.workspace.runs.starting.unused_options import unused_options
    from pcgcore.workspace.runs.tasks.selection import select

    if name and not config and name.lower().endswith(".toml"):  # as in `pcg compare run.toml`
        config = Path(name)
        name = None
    # An option that has the name of a field of Request needs no line here.
    typed = {key: context.params[key] for key in options.given_options(context) if key in Request.model_fields}
    typed["task"] = only_given(dataset=name) | options.task_options(context)
    typed |= only_given(test_only=options.read_filter(test, "--test") or None, settings=_parse_settings(setting))
    request = (read_request(config) if config else Request()).overridden_by(Request.model_validate(typed))
    if "dataset" not in request.task:
        raise TaskError("Name the dataset to compare on.")
    if prevalence is not None and specificity is None:
        raise TaskError("--prevalence is for the predictive values at a threshold, so give --specificity too.")
    check_shares(specificity, prevalence)

    given = {*request.run_options(), *request.task}

    def checked(signal: str) -> "RunSpec":
        try:
            return request.spec(signal)
        except PcgError as error:
            raise PcgError(f"{config}: {error}" if config else str(error)) from error

    if not request.preset and request.folds_from is None and not is_workspace(workspace_path(workspace)):
        checked("pcg")  # before a workspace is made for a comparison that cannot run
    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        request = request.in_workspace(opened)
        signal, left_out = request.fit_preset(opened)
        spec = checked(signal)
        for sentence in left_out:
            remark(sentence)
        if specificity is not None and not spec.task.asks().tells_healthy:
            raise TaskError(f"A specificity can be chosen only for classes, and the target is {spec.task.asks().kind}.")
        if specificity is not None and not select(opened, spec.task, strict=False).healthy.name:
            raise TaskError(f"A specificity needs the healthy class. {how_to_name_healthy(spec.task.dataset)}")
        run = run_now(opened, spec, progress)
        unused = texts_of(unused_options(run.spec, run.spec.methods[0].features.part.signal, given))
        for sentence in [*request.unused(spec), *(text for text in unused if text not in run.notes)]:
            remark(f"Warning: {sentence}")
        if run.results and with_curves:
            learning_curve(opened, run.id, progress=progress)
            run = get_run(opened, run.id)
        if run.results and specificity is not None:
            operating_point(opened, run.id, progress=progress)
        record = run_record(opened, run, specificity=specificity, prevalence=prevalence, labelling=as_json)
    show_run(record, as_json=as_json)
    if not run.results:
        raise MethodError("Every method failed.")


def extend(
    run: Annotated[int, typer.Argument(metavar="RUN", help="A finished run's number.")],
    method: Annotated[
        list[str] | None, typer.Option(help="FEATURES+REDUCER+CLASSIFIER or a recipe. Repeatable.")
    ] = None,
    predictions: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Made elsewhere on the run's folds: the columns recording, fold and p_CLASS."
        ),
    ] = None,
    name: Annotated[str, typer.Option(help="What to call those predictions; by default the file's name.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print the run as JSON.")] = False,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Add methods to a finished run, as a new run on the same folds. Only they are trained."""
    from pcgcore.reporting.record import run_record
    from pcgcore.workspace.runs.results import get_run

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        name = name or (predictions.stem if predictions else "")
        extended = get_run(opened, run).extend(method or [], predictions=predictions, name=name, progress=progress)
        record = run_record(opened, extended, labelling=as_json)
    show_run(record, as_json=as_json)


def features(
    dataset: DatasetArgument,
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A sheet with a row for each recording.")] = None,
    name: Annotated[str, typer.Option(help="What methods call it; by default the file's name.")] = "",
    workspace: WorkspaceOption = None,
) -> None:
    """Store features that were computed elsewhere. NAME+pca+svm is then a method. With no file, list those stored."""
    from pcgcore.workspace.datasets.feature_tables import add_features, tables_of

    if name and not file:
        raise PcgError("--name is for a file of features, and none was given.")
    with open_workspace(workspace) as opened:
        if file:
            stored = add_features(opened, dataset, file, name=name or file.stem)
            for warning in stored.warnings:
                remark(f"Warning: {warning}")
            command = shlex.join(["pcg", "compare", dataset, "--method", f"{stored.name}+pca+svm"])
            remark(f"Stored {len(stored.columns):,} features of {stored.recordings:,} recordings. Try `{command}`.")
        tables = tables_of(opened, dataset).values()
        show_table(
            ("name", "features", "stored"),
            [(one.name, len(one.columns), f"{one.created_at:%Y-%m-%d}") for one in tables],
        )


def show_run(record: "RunRecord", *, as_json: bool) -> None:
    """Print a run's leaderboard or JSON, after the remarks on it."""
    remark_on_run(record)
    if as_json:
        print(json.dumps(record.as_json(), indent=2))
    else:
        _show_leaderboard(record.run)


def _parse_settings(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    """Read --set: ["svm.C=2"] gives {"svm": {"C": 2}}. A value that is not JSON is taken as text."""
    settings: dict[str, dict[str, Any]] = {}
    for text in texts or []:
        full_name, equals_sign, value = text.partition("=")
        part, _, name = full_name.strip().rpartition(".")
        if not part or not equals_sign:
            raise MethodError(f"--set takes PART.NAME=VALUE, such as svm.C=2, not {text!r}.")
        try:
            settings.setdefault(part, {})[name] = json.loads(value)
        except ValueError:
            settings.setdefault(part, {})[name] = value
    named_values(texts, "--set")  # refuses two values for one setting
    return settings


def how_to_name_healthy(dataset: str) -> str:
    """Return the two ways in which the command line can say which class is healthy."""
    return f"Name it once with `pcg configure {shlex.quote(dataset)} --healthy LABEL`, or for one run with --healthy."


def remark_on_run(record: "RunRecord") -> None:
    """Print a run's notes, cautions, learning curves, thresholds and verdict to standard error."""
    from pcgcore.evaluation.scores.measures import SCALES
    from pcgcore.workspace.questions.learning_curves import curve_in_words
    from pcgcore.workspace.runs.counting import counted_in
    from pcgcore.workspace.runs.review.check import CAUTION, LEAK
    from pcgcore.workspace.runs.review.trust import NO_HEALTHY

    run = record.run
    remark(f"{run.heading}. Its protocol is {run.spec.protocol}. `pcg review {run.id}` says whether to believe it.")
    for note in run.notes:
        remark(note)
    for method, error in run.failures.items():
        remark(f"{method} failed: {error}")
    if run.warning:
        remark(f"Warning: {run.warning}")
    for check in record.checks:
        if check.level == CAUTION:
            remark(f"Caution: {check.topic}. {check.text}")
        elif check.level == LEAK:
            remark(f"Leak: {check.topic}. {check.text}")
        if check.topic == NO_HEALTHY:
            remark(how_to_name_healthy(run.dataset))
    for result in run.results:
        if "learning_curve" in result:
            curve = result["learning_curve"]
            points = [
                f"{one['patients']:,}: {one['score']:.2f} ({one['low']:.2f} to {one['high']:.2f})" for one in curve
            ]
            trend = curve_in_words(curve, SCALES[run.balanced_measure])
            remark(f"Learning curve of {result['method']}, by {counted_in(run)}: {'; '.join(points)}. {trend}")
    for point in record.operating_points:
        remark(point.summary)
    for name, own in (run.best.get("by_label", {}) if run.best else {}).items():
        remark(
            f"{name} ({own['n']:,} tested): AUC {own['auc']:.2f}, sensitivity {own['sensitivity']:.2f}, specificity "
            f"{own['specificity']:.2f}."
        )
    remark(f"The score that ranks the methods is the {run.measure_name}.")
    for answer in record.answers:
        remark(answer.text)


def _show_leaderboard(run: "Run") -> None:
    board = run.leaderboard()
    # Scripts may count on the order of the columns, so the newer ones come last.
    board.insert(board.columns.get_loc("ranked_by"), "run", run.id)
    others = dict.fromkeys([run.target.main, *run.target.with_intervals[:2], "weighted_accuracy", "cost"])
    others.pop("sensitivity", None)  # it says little without the specificity, and both would not fit
    scores = [name for name in others if name in board]
    show_frame(board, on_screen=("method", "score", "score_low", "score_high", "as_good_as_best", *scores))


def reproduce(
    recipe: Annotated[str, typer.Argument(help="valve-ga, lms-cwt, jitter-shimmer, ecg-experts or cochleagram-vae.")],
    name: DatasetArgument,
    seed: Annotated[int, typer.Option(help="Seeds the sample, the folds and every model.")] = 0,
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Give a paper's figures beside ours under its protocol, and ours with patients kept apart."""
    from pcgcore.workspace.runs.starting import reproductions

    with open_workspace(workspace, scheduler) as opened, progress_bar() as progress:
        reproduction = reproductions.reproduce(opened, recipe, name, seed=seed, progress=progress)
    for note in reproduction.notes:
        remark(note)
    remark(f"Warning about the paper's protocol: {LEAK_WARNING}")
    remark(reproduction.conclusion)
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

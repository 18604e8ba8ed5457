"""Arguments and options that several commands share, and how to read them."""

import os
import re
import shlex
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pcgcore.cli.output import remark
from pcgcore.errors import PcgError
from pcgcore.evaluation.targets.catalogue import TARGETS
from pcgcore.parallel.local import LOCAL
from pcgcore.workspace.runs.tasks.units import UNITS

if TYPE_CHECKING:
    from pcgcore.formats.guesses import Hints
    from pcgcore.workspace.core.store import Workspace

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace", metavar="DIR", help="The workspace folder; otherwise PCG_WORKSPACE, or your data folder."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to do the work; otherwise PCG_SCHEDULER.")
]
DatasetArgument = Annotated[str, typer.Argument(metavar="NAME", help="The dataset's name.")]
FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Recordings of any kind that can be imported.")
]
SegmenterOption = Annotated[
    str | None, typer.Option(help="network, network-1, network-2, lr-hsmm, homomorphic, or retrained weights.")
]
ScreenerOption = Annotated[str | None, typer.Option(help="combined, knn, or refitted weights.")]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADING,...",
        help="A sheet's file, label, patient, source or site column, or those to omit. Repeatable.",
    ),
]
WorksheetOption = Annotated[str, typer.Option(metavar="TITLE", help="The sheet's worksheet, if it is not found.")]
HeadingRowOption = Annotated[
    int | None, typer.Option(metavar="ROW", help="The row of the sheet's headings, if it is not found; 0 for none.")
]
MatchRuleOption = Annotated[
    bool, typer.Option("--match-rule", help="Use the one rule by which the sheet's names differ from the files'.")
]
EncodingOption = Annotated[str, typer.Option(help="The encoding of a sheet that is not Unicode, such as cp1251.")]
PatternOption = Annotated[str, typer.Option(help="Read names, as in '{label}/{patient}_*'.")]
# What a signal file may leave in doubt. An import and the commands on loose files take all four.
RateOption = Annotated[float | None, typer.Option(help="The sample rate of CSV or MAT signals that leave it in doubt.")]
SignalOption = Annotated[str, typer.Option(help="pcg or ecg, where the files do not say.")]
EcgUnitOption = Annotated[str, typer.Option(help="mV, uV or V, for an ECG whose file names no voltage.")]
MainChannelOption = Annotated[str, typer.Option(help="The signal to analyse: its name, or else its number from 1.")]
RankByOption = Annotated[
    str | None,
    typer.Option(
        metavar="SCORE",
        help="Rank by auc, sensitivity, specificity, f1, mcc, accuracy, or another of the target's scores.",
    ),
]
READING_OPTIONS = ("rate", "signal", "ecg_unit", "main_channel")
OnlyOption = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE,...", help="Keep only these recordings, or a range: 'Age>=18'. Repeatable."),
]
# The options of a task, which `compare`, `train` and `evaluate` all take.
LabelFieldOption = Annotated[str | None, typer.Option(help="The column that holds the label.")]
LabelsFromOption = Annotated[str | None, typer.Option(help="latest, imported, majority, adjudicated or person:NAME.")]
ClassOption = Annotated[
    list[str] | None,
    typer.Option("--class", metavar="CLASS=LABEL,...", help="Map labels to a class; * is all the others. Repeatable."),
]
LeaveOutOption = Annotated[list[str] | None, typer.Option(metavar="LABEL", help="Leave a label out. Repeatable.")]
AgainstRestOption = Annotated[list[str] | None, typer.Option(metavar="LABEL", help="One disease against the rest.")]
HealthyOption = Annotated[
    str | None, typer.Option(metavar="LABEL", help="The healthy class, in place of the dataset's setting.")
]
TargetOption = Annotated[str | None, typer.Option(help=f"What the labels are: {', '.join(TARGETS)}.")]
OrderOption = Annotated[str | None, typer.Option(metavar="GRADE,...", help="The grades, from the lowest.")]
WithColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN,...", help="Give the methods these beside the sound, such as Age,Sex."),
]
UnitOption = Annotated[str | None, typer.Option(help=f"What is scored: {', '.join(UNITS)}.")]
PerClassOption = Annotated[int | None, typer.Option(help="Draw a balanced sample of this many a class.")]
PerRecordingOption = Annotated[int | None, typer.Option(help="Draw that sample in runs of this many a recording (1).")]
SkipPoorOption = Annotated[bool, typer.Option("--skip-poor", help="Leave out what screening found poor.")]
ReferenceStatesOption = Annotated[bool, typer.Option("--reference-states", help="Cut by the dataset's own states.")]
_TASK_FIELDS = ("label_field", "labels_from", "leave_out", "healthy", "unit", "per_class", "per_recording")


def reading_hints(context: typer.Context) -> "Hints":
    """Return what a command's options say about its signal files, checked as an import checks it."""
    from pcgcore.formats.guesses import checked_hints

    return checked_hints(*(context.params[name] for name in READING_OPTIONS))


def task_options(context: typer.Context) -> dict[str, Any]:
    """Return the fields of a `Task` that a command's options give, without those that were left out."""
    given = context.params
    diseases = list(dict.fromkeys(given["against_rest"] or []))
    if len(diseases) > 1:
        merged = shlex.join(["--class", f"disease={','.join(diseases)}", "--class", "other=*"])
        raise PcgError(f"--against-rest takes one label. Run it once for each, or merge them with {merged}.")
    return only_given(
        against_rest=diseases[0] if diseases else None,
        **{name: None if given[name] == () else given[name] for name in _TASK_FIELDS},
        segmenter=given.get("segmenter"),
        target=given.get("target"),
        order=split_list(given.get("order") or "") or None,
        with_columns=split_list(",".join(given.get("with_columns") or [])) or None,
        only=read_filter(given["only"], "--only") or None,
        classes=class_by_label(given["classes"]) or None,
        skip_verdicts=("poor",) if given["skip_poor"] else None,
        states="reference" if given["reference_states"] else None,
    )


def named_lists(texts: list[str] | None, option: str) -> dict[str, list[str]]:
    """Read a repeated NAME=VALUE,... option: ["site=a,b", "site=c"] gives {"site": ["a", "b", "c"]}.

    A comma after a backslash belongs to its value.
    """
    values_by_name: dict[str, list[str]] = {}
    for text in texts or []:
        name, equals_sign, listed = text.partition("=")
        if not name.strip() or not equals_sign:
            raise PcgError(f"{option} takes NAME=VALUE, not {text!r}.")
        values_by_name.setdefault(name.strip(), []).extend(split_list(listed))
    return values_by_name


def split_list(text: str) -> list[str]:
    """Return the values between the commas. A comma after a backslash belongs to its value."""
    return [value.strip().replace("\\,", ",") for value in re.split(r"(?<!\\),", text) if value.strip()]


def read_filter(texts: list[str] | None, option: str) -> dict[str, list[str]]:
    """Read a repeated option as `named_lists` does. It may also hold ranges, such as "Age>=18" or "18<=Age<65"."""
    from pcgcore.workspace.datasets.filters import read_range

    only: dict[str, list[str]] = {}
    for text in texts or []:
        name, equals_sign, _ = text.partition("=")
        is_values = equals_sign and not name.endswith(("<", ">"))  # as in "Age=>65", or "Age>65=yes"
        ranged = re.fullmatch(r"(?:([-+.,\d ]+)<(=?))?([^<>=]+)([<>].*)", text)
        if is_values or not ranged:
            found = named_lists([text], option)
        else:
            lowest, or_equal, column, bounds = ranged.groups()
            found = read_range(column.strip(), f">{or_equal}{lowest} {bounds}" if lowest else bounds)
        for key, values in found.items():
            only.setdefault(key, []).extend(values)
    return only


def named_values(texts: list[str] | None, option: str) -> dict[str, str]:
    """Read a repeated NAME=VALUE option whose values may hold commas, and return the values by name."""
    values: dict[str, str] = {}
    for text in texts or []:
        ((name, parts),) = named_lists([text], option).items()
        value = ",".join(parts)
        if values.setdefault(name, value) != value:
            raise PcgError(f"{option} gives {name!r} two values, {values[name]!r} and {value!r}.")
    return values


def class_by_label(texts: list[str] | None) -> dict[str, str]:
    """Read --class: ["ill=AS,MR"] gives {"AS": "ill", "MR": "ill"}."""
    classes: dict[str, str] = {}
    for name, labels in named_lists(texts, "--class").items():
        for label in labels:
            if classes.setdefault(label, name) != name:
                raise PcgError(f"--class gives the label {label!r} to both {classes[label]!r} and {name!r}.")
    return classes


def given_options(context: typer.Context) -> set[str]:
    """Return the names of the parameters that were typed, and not left at their defaults."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}


def say_unused(context: typer.Context, names: Collection[str], reason: str) -> None:
    """Warn of each of these parameters that was typed. It is no error, so that a script that has one still runs."""
    for parameter in context.command.params:
        if parameter.name in names and parameter.name in given_options(context):
            remark(f"Warning: {parameter.opts[0]} was not used, since {reason}.")


def check_files_or_dataset(context: typer.Context, files: list[Path] | None, dataset: str | None) -> None:
    """Insist on either loose files or a dataset, and warn of the options that are for the other."""
    if bool(files) == bool(dataset):
        raise PcgError("Give either some files, or --dataset NAME.")
    if files:
        say_unused(context, ("scheduler", "workspace"), "loose files need no workspace")
    else:
        say_unused(context, READING_OPTIONS, "a dataset's recordings are read as they were imported")


def only_given(**options: Any) -> dict[str, Any]:
    """Return the options that are not None, so that those left out do not override a file's."""
    return {name: value for name, value in options.items() if value is not None}


def start_processes(module: str, scheduler: str | None = None) -> None:
    """Have the local processes load a module while the command loads its own."""
    if not (scheduler or os.environ.get("PCG_SCHEDULER")):
        LOCAL.start_nursery(module)


def open_workspace(path: Path | None, scheduler: str | None = None) -> "Workspace":
    """Return the workspace at `path`, or the default one. It is created if need be."""
    from pcgcore.workspace.core.store import Workspace

    return Workspace(path, scheduler=scheduler)


def open_existing(path: Path | None, scheduler: str | None = None) -> "Workspace":
    """Return a workspace that must exist already, so that a mistyped folder cannot pass for an empty, healthy one."""
    from pcgcore.workspace.core.location import is_workspace, workspace_path

    folder = workspace_path(path)
    if not is_workspace(folder):
        raise PcgError(f"{folder}: there is no workspace there.")
    return open_workspace(folder, scheduler)

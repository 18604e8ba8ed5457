"""The command that finds murmurs, in loose files or in a dataset."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcgcore.cli.loose_files import check_stems_differ, read_each, show_files
from pcgcore.cli.options import (
    EcgUnitOption,
    MainChannelOption,
    RateOption,
    SchedulerOption,
    SignalOption,
    WorkspaceOption,
    check_files_or_dataset,
    named_lists,
    open_existing,
    reading_hints,
)
from pcgcore.cli.output import progress_bar, remark, show_frame
from pcgcore.errors import PcgError, SignalError
from pcgcore.formats.sheets.tables import csv_text

if TYPE_CHECKING:
    from pcgcore.formats.guesses import Hints
    from pcgcore.murmurs.findings import MurmurFinding
    from pcgcore.workspace.core.store import Workspace

_NO_DIAGNOSIS = "The detector finds murmurs, not disease. For research: this is no diagnosis."


class _Unit(StrEnum):
    RECORDING = "recording"
    PATIENT = "patient"


def murmurs(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="Heart sounds, in any format that can be imported.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write each file's <stem>.murmurs.csv and <stem>.moments.csv here."),
    ] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="A dataset, in place of files.")] = None,
    by: Annotated[_Unit, typer.Option(help="What a row stands for, in a dataset.")] = _Unit.RECORDING,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="First fit the detector to the dataset's labels, and keep using that.")
    ] = False,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="present|absent=LABEL,...", help="What labels mean, for --recalibrate."),
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For files, a calibration that --recalibrate saved.")
    ] = None,
    rate: RateOption = None,
    signal: SignalOption = "",
    ecg_unit: EcgUnitOption = "",
    main_channel: MainChannelOption = "",
    scheduler: SchedulerOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Say which recordings have a murmur, and where. It needs no training, and is no diagnosis."""
    check_files_or_dataset(context, files, dataset)
    if classes and not recalibrate:
        raise PcgError("--class says what the labels mean for --recalibrate, so give that too.")
    if files:
        if recalibrate or by == _Unit.PATIENT:
            raise PcgError("--by patient and --recalibrate need a dataset. Import the files, and give --dataset NAME.")
        _in_files(files, reading_hints(context), out, calibration)
    elif dataset:
        if out or calibration:
            raise PcgError("--out and --calibration are for files. `pcg configure` chooses a dataset's calibration.")
        with open_existing(workspace, scheduler) as opened:
            if recalibrate:
                _recalibrate(opened, dataset, named_lists(classes, "--class"))
            _in_dataset(opened, dataset, by)


def _in_files(files: list[Path], hints: "Hints", out: Path | None, calibration: Path | None) -> None:
    from pcgcore.murmurs.calibration import load_calibration
    from pcgcore.murmurs.detector import find_murmurs
    from pcgcore.murmurs.findings import FINDING_COLUMNS

    if calibration:
        load_calibration(calibration)  # a wrong one is refused before any file is read
    folder = next((file for file in files if file.is_dir()), None)
    if folder:
        raise PcgError(f"{folder} is a folder. Name its files, as in {folder / '*.wav'}, or import it as a dataset.")
    files = list(dict.fromkeys(files))
    if out:
        check_stems_differ(files, "murmurs.csv")
        out.mkdir(parents=True, exist_ok=True)

    rows: dict[Path, list[object]] = {}
    failures: dict[Path, str] = {}
    n_in_training = 0
    for file, recording in read_each(files, hints, "Finding murmurs", failures):
        if recording.kind != "pcg":
            failures[file] = f"{file}: it is an ECG, and murmurs are found in heart sounds."
            continue
        try:
            finding = find_murmurs(recording.signals[0], recording.rate, calibration=calibration)
        except SignalError as error:
            failures[file] = f"{file}: {error}"
            continue
        rows[file] = finding.cells()
        n_in_training += finding.in_training
        if out:
            _write_details(finding, recording.rate, out, file.stem)
    if n_in_training:
        remark(
            f"The detector learnt from CirCor, and recognised {n_in_training:,} of these recordings. It judges those "
            "with a network that never heard the child."
        )
    remark(_NO_DIAGNOSIS)
    show_files(["file", *FINDING_COLUMNS], files, rows, failures)


def _write_details(finding: "MurmurFinding", rate: float, out: Path, stem: str) -> None:
    spans = [
        (
            round(span.start / rate, 3),
            round(span.end / rate, 3),
            span.details.get("timing", finding.timing).lower(),
            span.confidence,
        )
        for span in finding.spans
    ]
    moments = zip(finding.times.round(2).tolist(), finding.moments.astype(float).round(3).tolist(), strict=True)
    texts = {
        "murmurs": csv_text(("start", "end", "timing", "probability"), spans),
        "moments": csv_text(("seconds", "probability"), moments),
    }
    for kind, text in texts.items():
        (out / f"{stem}.{kind}.csv").write_text(text, encoding="ascii", newline="\n")


def _in_dataset(workspace: "Workspace", dataset: str, by: _Unit) -> None:
    from pcgcore.workspace.curation.murmur_detection import list_murmurs

    with progress_bar() as progress:
        table = list_murmurs(workspace, dataset, by=by.value, progress=progress)
    remark(_NO_DIAGNOSIS)
    show_frame(table)


def _recalibrate(workspace: "Workspace", dataset: str, labels_by_class: dict[str, list[str]]) -> None:
    from pcgcore.workspace.curation.murmur_detection import recalibrate_murmurs
    from pcgcore.workspace.datasets.lookup import configure
    from pcgcore.workspace.datasets.trained_weights import locate

    unknown = set(labels_by_class) - {"present", "absent"}
    if unknown:
        raise PcgError(f"--class takes present=LABEL,... or absent=LABEL,..., not {min(unknown)!r}.")
    present = labels_by_class.get("present", [])
    absent = labels_by_class.get("absent", [])
    with progress_bar() as progress:
        result = recalibrate_murmurs(workspace, dataset, present=present, absent=absent, progress=progress)
    configure(workspace, dataset, calibration=result.calibration)
    remark(result.summary)
    remark(f"{dataset} now uses {result.calibration}.")
    remark(f"To go back, run: pcg configure {shlex.quote(dataset)} --calibration shipped")
    remark(f"To use it on files, add: --calibration {locate(workspace, result.calibration)}")

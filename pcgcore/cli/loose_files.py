"""Commands that work on loose files, with no workspace."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcgcore.cli.options import ScreenerOption, SegmenterOption
from pcgcore.cli.output import progress_bar, remark, show_table
from pcgcore.errors import FormatError, PcgError, explain
from pcgcore.formats.tables import csv_text

if TYPE_CHECKING:
    from pcgcore.formats.loose import Loose

app = typer.Typer()

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Sound files, or the .hea files of WFDB records.")]


@app.command()
def segment(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each <stem>.tsv goes.")],
    segmenter: SegmenterOption = None,
    cycles: Annotated[bool, typer.Option("--cycles", help="Also write <stem>.cycles.csv, with confidences.")] = False,
) -> None:
    """Mark S1, systole, S2 and diastole, in CirCor's format. An ECG gives <stem>.beats.csv."""
    from pcgcore.formats.annotations.states import tsv_text
    from pcgcore.segmentation.beats import detect_beats
    from pcgcore.segmentation.cycles import Cycle, cycles_of
    from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, segment_with, weights_of

    files = list(dict.fromkeys(files))
    stem, count = Counter(file.stem for file in files).most_common(1)[0]
    if count > 1:
        raise FormatError(f"{count} files would all be written to {stem}.tsv; segment them into separate folders.")
    weights = weights_of(segmenter or DEFAULT_SEGMENTER)
    failures: list[str] = []
    out.mkdir(parents=True, exist_ok=True)
    for file, loose in readable(files, "Segmenting", failures):
        if loose.kind == "ecg":
            beats = [
                (span.start, span.start / loose.rate, span.confidence)
                for span in detect_beats(loose.signals, loose.rate)
            ]
            texts = {"beats.csv": csv_text(("sample", "seconds", "confidence"), beats)}
        else:
            states = segment_with(loose.signals[0], loose.rate, weights)
            texts = {"tsv": tsv_text(states, loose.rate, len(loose.signals[0]))}
            if cycles:
                header = [column.name for column in fields(Cycle)]
                texts["cycles.csv"] = csv_text(header, map(astuple, cycles_of(states, loose.rate)))
        for suffix, text in texts.items():
            (target := out / f"{file.stem}.{suffix}").write_text(text, encoding="ascii", newline="\n")
            print(target)
    fail_for(failures)


@app.command()
def quality(files: Files, screener: ScreenerOption = None) -> None:
    """Score each file from 0 to 1, with a verdict, its reason and the indices."""
    from pcgcore.quality.ecg import ECG_MEASURES
    from pcgcore.quality.evidence import MEASURES
    from pcgcore.quality.readable import quality_of
    from pcgcore.quality.screeners import DEFAULT_SCREENER

    rows, names = [], [*MEASURES, *ECG_MEASURES]
    failures: list[str] = []
    for file, loose in readable(files, "Screening", failures):
        found = quality_of(loose.kind, loose.signals, loose.rate, screener=screener or DEFAULT_SCREENER)
        bad = " ".join(f"{span.start / loose.rate:.2f}-{span.end / loose.rate:.2f}" for span in found.bad_stretches)
        rows.append((str(file), found.score, found.verdict, found.reason, *map(found.indices.get, names), bad))
    header = ("file", "score", "verdict", "reason")
    show_table((*header, *(name.replace(" ", "_") for name in names), "bad_stretches"), rows, on_screen=header)
    fail_for(failures)


def readable(files: list[Path], doing: str, failures: list[str]) -> Iterator[tuple[Path, "Loose"]]:
    """Yield the files that can be read, and add the others' errors to `failures`."""
    from threadpoolctl import threadpool_limits

    from pcgcore.formats.loose import read_loose

    with progress_bar() as progress, threadpool_limits(1):  # the matrices are too small for threads to pay
        for done, file in enumerate(files):
            progress(done / len(files), doing)
            try:
                yield file, read_loose(file)
            except (FormatError, OSError) as error:
                failures.append(explain(error))


def fail_for(failures: list[str]) -> None:
    """One bad file does not stop the rest, but the command still fails."""
    for failure in failures[:-1]:
        remark(f"Error: {failure}")
    if failures:
        raise PcgError(failures[-1])

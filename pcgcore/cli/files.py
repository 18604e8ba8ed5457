"""Commands that work on loose files, with no workspace."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcgcore.cli.options import SegmenterOption
from pcgcore.cli.output import progress_bar, remark, show_table
from pcgcore.errors import FormatError, PcgError

if TYPE_CHECKING:
    from pcgcore.arrays import Samples

app = typer.Typer()

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Sound files.")]


@app.command()
def segment(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each <stem>.tsv goes.")],
    segmenter: SegmenterOption = None,
) -> None:
    """Mark S1, systole, S2 and diastole, in CirCor's format."""
    from pcgcore.formats.states import tsv_text
    from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, segment_with, weights_of

    files = list(dict.fromkeys(files))
    stem, count = Counter(file.stem for file in files).most_common(1)[0]
    if count > 1:
        raise FormatError(f"{count} files would all be written to {stem}.tsv; segment them into separate folders.")
    weights = weights_of(segmenter or DEFAULT_SEGMENTER)
    failures: list[str] = []
    out.mkdir(parents=True, exist_ok=True)
    for file, samples, rate in _readable(files, "Segmenting", failures.append):
        text = tsv_text(segment_with(samples, rate, weights), rate, len(samples))
        (target := out / f"{file.stem}.tsv").write_text(text, encoding="ascii", newline="\n")
        print(target)
    _fail_for(failures)


@app.command()
def quality(files: Files) -> None:
    """Score each file from 0 to 1, with a verdict, its reason and the indices."""
    from pcgcore.quality.indices import INDICES
    from pcgcore.quality.verdict import assess

    rows = []
    failures: list[str] = []
    for file, samples, rate in _readable(files, "Screening", failures.append):
        found = assess(samples, rate)
        rows.append((str(file), found.score, found.verdict, found.reason, *map(found.indices.get, INDICES)))
    header = ("file", "score", "verdict", "reason")
    show_table((*header, *INDICES), rows, on_screen=header)
    _fail_for(failures)


def _readable(files: list[Path], doing: str, failed: Callable[[str], None]) -> Iterator[tuple[Path, "Samples", float]]:
    from pcgcore.formats.audio import read_audio

    with progress_bar() as progress:
        for done, file in enumerate(files):
            progress(done / len(files), doing)
            try:
                yield file, *read_audio(file)
            except FormatError as error:
                failed(str(error))


def _fail_for(failures: list[str]) -> None:
    """One bad file does not stop the rest, but the command still fails."""
    for failure in failures[:-1]:
        remark(f"Error: {failure}")
    if failures:
        raise PcgError(failures[-1])

"""Results to standard output, and progress and remarks to standard error."""

import math
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Table
from rich.text import Text

from pcgcore.cli.hints import with_options
from pcgcore.errors import PcgError
from pcgcore.formats.sheets.tables import csv_text

if TYPE_CHECKING:
    import pandas as pd

    from pcgcore.parallel.pool import Progress

_MOST_ALIKE_LINES = 20


def remark(message: str) -> None:
    """Print a line to standard error, where it does not mix with a piped result."""
    print(printable(with_options(message)), file=sys.stderr)


def fail_for(failures: list[str]) -> None:
    """Print the errors that were collected, and fail if there are any. One bad file thus does not stop the rest."""
    for failure in failures[:-1]:
        remark(f"Error: {failure}")
    if failures:
        raise PcgError(failures[-1])  # `main` prints the last one


def condensed(lines: Iterable[str]) -> list[str]:
    """Return "file: reason" lines grouped by reason, with one line in place of very many that have the same."""
    lines_by_reason = defaultdict(list)
    for line in lines:
        _, _, reason = line.partition(": ")
        lines_by_reason[reason].append(line)
    shown = []
    for alike in lines_by_reason.values():
        if len(alike) <= _MOST_ALIKE_LINES:
            shown += alike
        else:
            shown.append(f"{alike[0]} The same holds for {len(alike) - 1} more files.")
    return shown


def printable(text: str) -> str:
    """Return the text with "?" for control characters, so that a name or a label cannot command the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, on_screen: Sequence[str] = ()) -> None:
    """Print CSV when piped. A terminal gets a drawn table, of only the columns in `on_screen` if any are given."""
    if not sys.stdout.isatty():
        sys.stdout.write(csv_text(header, rows))
        return
    shown = [header.index(name) for name in on_screen or header]
    table = Table(box=None, header_style="bold")
    for column in shown:
        table.add_column(Text(header[column]), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell_text(row[column])) for column in shown))
    Console().print(table)


def growing_table(header: Sequence[str], *, on_screen: Mapping[str, int]) -> Callable[[Sequence[object]], None]:
    """Print a header as `show_table` does, and return a function that prints one row at once.

    `on_screen` gives the columns that a terminal shows, each with its share of the width.
    """
    is_terminal = sys.stdout.isatty()
    width = shutil.get_terminal_size().columns

    def add_row(row: Sequence[object], style: str = "") -> None:
        if not is_terminal:
            print(csv_text([], [row]).removeprefix("\n"), end="", flush=True)
            return
        table = Table(box=None, show_header=False, expand=True)
        for share in on_screen.values():
            table.add_column(ratio=share, overflow="fold")
        table.add_row(*(Text(_cell_text(row[header.index(name)]), style) for name in on_screen))
        Console(width=width, force_terminal=True).print(table)

    add_row(header, "bold")
    return add_row


def show_frame(frame: "pd.DataFrame", *, on_screen: Sequence[str] = ()) -> None:
    """Print a data frame, without its index, as `show_table` does."""
    show_table(list(frame.columns), frame.itertuples(index=False), on_screen=on_screen)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Yield a progress callback. After Ctrl+C, say how the job that it stopped can be resumed."""
    try:
        with _bar_or_lines() as progress:
            yield progress
    except KeyboardInterrupt as stop:
        for note in getattr(stop, "__notes__", ()):
            remark(note)
        raise


@contextmanager
def _bar_or_lines() -> Iterator["Progress"]:
    """Draw a live bar on a terminal, and elsewhere print one line for each stage."""
    if not sys.stderr.isatty():
        printed = set()

        def print_new_stage(fraction: float, message: str) -> None:
            if message and message not in printed:
                printed.add(message)
                remark(f"{message}...")

        yield print_new_stage
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda fraction, message: bar.update(task, completed=fraction, description=message)


def _cell_text(value: object) -> str:
    if not isinstance(value, float):
        return printable(str(value))
    if math.isnan(value):
        return ""
    if value.is_integer() and value > 1:  # a count or a rate, whereas a score of 0 or 1 keeps its decimals
        return f"{value:.0f}"
    return f"{value:.3f}"

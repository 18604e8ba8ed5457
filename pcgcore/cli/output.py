"""Results to standard output, and progress and remarks to standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Table
from rich.text import Text

from pcgcore.formats.tables import csv_text

if TYPE_CHECKING:
    import pandas as pd

    from pcgcore.parallel.pool import Progress


def remark(message: str) -> None:
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Keep control characters in names and labels away from the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, on_screen: Sequence[str] = ()) -> None:
    """CSV when piped. A terminal gets a drawn table, of the columns in `on_screen` if given."""
    if not sys.stdout.isatty():
        sys.stdout.write(csv_text(header, rows))
        return
    shown = [header.index(name) for name in on_screen or header]
    table = Table(box=None, header_style="bold")
    for at in shown:
        table.add_column(Text(header[at]), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(row[at])) for at in shown))
    Console().print(table)


def show_frame(frame: "pd.DataFrame", *, on_screen: Sequence[str] = ()) -> None:
    show_table(list(frame.columns), frame.itertuples(index=False), on_screen=on_screen)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A live bar on a terminal; elsewhere, one line for each stage."""
    if not sys.stderr.isatty():
        said = {""}

        def say(fraction: float, message: str) -> None:
            if message not in said:
                said.add(message)
                remark(f"{message}...")

        yield say
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Bar(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda fraction, message: bar.update(task, completed=fraction, description=message)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if value.is_integer() and value > 1 else f"{value:.3f}"
    return printable(str(value))

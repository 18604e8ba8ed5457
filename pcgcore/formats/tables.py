"""CSV, TSV and Excel tables in, and CSV out."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from pcgcore.errors import FormatError
from pcgcore.formats.text import read_text, tidy

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
Row = tuple[int, list[str]]  # the line number, from 1, and the cells

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_rows(path: Path, *, warn: Callable[[str], None] = lambda message: None) -> list[Row]:
    """Return the rows that hold anything, as trimmed text. IDs keep their leading zeros."""
    rows = _workbook_rows(path) if path.suffix.lower() in WORKBOOK_SUFFIXES else _text_rows(path, warn)
    tidied = ((line, [_unguarded(tidy(cell)) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in tidied if any(cells)]


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Write CSV in which a spreadsheet opens no cell as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([_guarded(cell) for cell in header])
    writer.writerows([_guarded(cell) for cell in row] for row in rows)
    return text.getvalue()


def _guarded(cell: object) -> object:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else int(cell) if cell.is_integer() else f"{cell:.8g}"
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _unguarded(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"'):  # how Excel users protect leading zeros
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _text_rows(path: Path, warn: Callable[[str], None]) -> list[Row]:
    text = read_text(
        path, guessed=lambda code: warn(f"{path}: not UTF-8, so it was read as {code}; check any accented names.")
    )
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, separator = text[stated.end() - 1 :], stated[1]
    else:
        separator = max(",;\t|", key=lambda candidate: _regularity(text[:50_000], candidate))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise FormatError(f"{path}: line {reader.line_num} cannot be read ({error}).") from error
    if list(csv.reader(io.StringIO(text + "\n\nend"), delimiter=separator, skipinitialspace=True))[-1] != ["end"]:
        line = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise FormatError(f"{path}: a quotation mark on line {line} is never closed.")
    return rows


def _regularity(text: str, separator: str) -> tuple[int, int]:
    """How many lines split into the same number of cells, and that number."""
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _workbook_rows(path: Path) -> list[Row]:
    try:
        with CalamineWorkbook.from_path(path) as book:
            sheets = (book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names)
            cells = next((sheet for sheet in sheets if sheet), [])
    except (CalamineError, OSError) as error:
        raise FormatError(f"{path}: not a readable workbook ({error}).") from error
    return [(line, [_cell_text(cell) for cell in row]) for line, row in enumerate(cells, 1)]


def _cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

"""Signals kept as plain numbers: EDF, MATLAB and CSV files."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.limits import MOST_SAMPLES, check_signal
from pcgcore.formats.text import read_text
from pcgcore.numerics.arrays import Floats, Samples

NUMERIC_SUFFIXES = (".edf", ".mat", ".csv")
_RATE_NAME = r"fs|sr|rate|sampl\w*[ _]?(?:rate|freq\w*)"
_TIME_NAME = re.compile(r"(t|time|timestamp|elapsed time|seconds?)\b.*|time_.*", re.IGNORECASE)
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan"
_LEAST_ROWS = 100
_MILLIVOLTS = {"uv": 1e-3, "µv": 1e-3, "v": 1e3}


@dataclass(frozen=True)
class Signal:
    name: str
    rate: float
    samples: Samples


def read_numeric(name: str, path: Path, rate: float | None) -> list[Signal]:
    """`name` gives the kind of file. `rate` is used where the file states none."""
    if path.stat().st_size > 8 * MOST_SAMPLES:
        raise FormatError(f"{path}: it is too large for one recording; cut it into parts.")
    if name.lower().endswith(".edf"):
        return _edf(path)
    columns, stated = _mat(path) if name.lower().endswith(".mat") else _csv(path)
    for key in [key for key in columns if _TIME_NAME.fullmatch(key)]:
        times = columns.pop(key) / (1000 if re.search(r"(\b|_)ms\b", key) else 1)
        stated = stated or _rate_of(times, path)
    columns = {key: values for key, values in columns.items() if not (np.diff(values) == 1).all()}  # a row counter
    if not columns:
        raise FormatError(f"{path}: it holds no signal.")
    if len(columns) > 1 and any(not key.strip() and (np.diff(values) > 0).all() for key, values in columns.items()):
        raise FormatError(f"{path}: one column looks like time; head it 'time', in seconds.")
    if not (rate := stated or rate):
        raise FormatError(f"{path}: it does not state its sample rate; give one with --rate.")
    check_signal(path, max(map(len, columns.values())), rate, len(columns))
    return [Signal(key.strip(), rate, values) for key, values in columns.items()]


def looks_like_signal(path: Path) -> bool:
    """Whether a CSV file goes on as rows of nothing but numbers."""
    try:
        with path.open("rb") as file:
            start = file.read(20_000)
    except OSError:
        return False
    lines = start.replace(b"\0", b"").decode("latin-1").splitlines()[10:-1]
    cells = [cell.strip('"') for line in lines for cell in re.split(r"[;\t ,]+", line.strip()) if cell]
    return len(lines) >= min(_LEAST_ROWS, len(start) // 400 + 40) and all(
        re.fullmatch(_NUMBER, cell, re.IGNORECASE) for cell in cells
    )


def _rate_of(times: Floats, path: Path) -> float:
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not step > 0 or np.abs(times - times[0] - step * np.arange(len(times))).max() > step:
        raise FormatError(f"{path}: its times are not evenly spaced.")
    return float(round(1 / step)) if abs(1 / step - round(1 / step)) * step < 1 / len(times) else float(1 / step)


def _edf(path: Path) -> list[Signal]:
    import edfio

    try:
        with warnings.catch_warnings(action="ignore"):
            found = edfio.read_edf(path.read_bytes(), header_encoding="latin-1")
            scaled = [(one, one.data * _MILLIVOLTS.get(one.physical_dimension.lower(), 1)) for one in found.signals]
    except Exception as error:  # a damaged header raises many kinds
        raise FormatError(f"{path}: not a readable EDF file ({error}).") from error
    return [
        Signal(one.label, one.sampling_frequency, data)
        for one, data in scaled
        if one.sampling_frequency >= 100 and len(data)
    ]


def _mat(path: Path) -> tuple[dict[str, Samples], float | None]:
    from scipy.io import loadmat

    try:
        variables = loadmat(path, simplify_cells=True, appendmat=False)
    except NotImplementedError as error:
        raise FormatError(f"{path}: MATLAB's version 7.3 files are not read; save it with -v7.") from error
    except Exception as error:
        raise FormatError(f"{path}: not a readable MATLAB file.") from error
    flat = {
        key: value
        for outer, held in variables.items()
        for key, value in (held if isinstance(held, dict) else {outer: held}).items()
    }
    arrays = {
        key: array
        for key, value in flat.items()
        if not isinstance(value, list) and (array := np.asarray(value)).dtype.kind in "iuf"
    }
    rate = next(
        (
            float(array.item())
            for key, array in arrays.items()
            if array.size == 1 and re.fullmatch(_RATE_NAME, key, re.IGNORECASE)
        ),
        None,
    )
    columns: dict[str, Samples] = {}
    for key, array in arrays.items():
        if 1 <= array.ndim <= 2 and max(array.shape) >= _LEAST_ROWS:
            rows = np.atleast_2d(array.T if array.ndim == 2 and len(array) > array.shape[1] else array).astype(float)
            columns |= {f"{key} {at + 1}" if len(rows) > 1 else key: row for at, row in enumerate(rows[:64])}
    return columns, rate


def _csv(path: Path) -> tuple[dict[str, Samples], float | None]:
    lines = [(number, line.replace('"', "").strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",;")]
    sample = "\n".join(line for _, line in lines[10:])[:5000]
    separator = next((mark for mark in ";\t," if mark in sample), ",")
    first = next(
        (at for at, (_, line) in enumerate(lines) if _is_data(line, separator)),
        len(lines),
    )
    heading = "\n".join(line for _, line in lines[:first])
    stated = re.search(rf"\b(?:{_RATE_NAME})\W+(\d+(?:\.\d+)?) ?(k?)", heading, re.IGNORECASE)
    rows: list[list[float]] = []
    for number, line in lines[first:]:
        try:
            rows.append([float(cell.replace(",", ".")) for cell in line.rstrip(separator).split(separator)])
            if len(rows[-1]) != len(rows[0]):
                raise ValueError
        except ValueError as error:
            raise FormatError(f"{path}: line {number} is not a full row of numbers.") from error
    if len(rows) < _LEAST_ROWS:
        raise FormatError(f"{path}: it holds no signal.")
    headings = (
        [cell.strip(" '#") for cell in line.rstrip(separator).split(separator)]
        for _, line in lines[:first]
        if not re.search(rf"\b({_RATE_NAME})\b", line, re.IGNORECASE)
    )
    names = next((cells for cells in headings if len(cells) == len(rows[0])), None)
    if (
        names is None
        and separator == ","
        and len(rows[0]) == 2
        and "." not in sample
        and not re.search(r",\s*-", sample)
    ):
        raise FormatError(
            f"{path}: its commas could separate columns or decimals; add a row of headings, or use points."
        )
    columns = dict(zip(names or [" " * (at + 1) for at in range(len(rows[0]))], np.array(rows).T, strict=True))
    return columns, float(stated[1]) * (1000 if stated[2] else 1) if stated else None


def _is_data(line: str, separator: str) -> bool:
    """A row with a spoilt first cell counts too, so that it is reported, not taken for a heading."""
    first, *rest = (cell.strip() for cell in line.split(separator))
    fractions = rest and all(re.fullmatch(r"[-+]?\d*[.,]\d+", cell) for cell in rest)
    spoilt = fractions and not re.search(rf"\b({_RATE_NAME})\b|[:=]$", first, re.IGNORECASE)
    return bool(spoilt or re.fullmatch(_NUMBER, first, re.IGNORECASE))

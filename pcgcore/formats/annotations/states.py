"""Cardiac states in CirCor's TSV and in PhysioNet 2016's MAT files."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.text import read_text
from pcgcore.parallel.guarded import PATIENCE_S, call_guarded
from pcgcore.spans import NOISE, STATES, Span, Tiers

# CirCor's codes are 1 to 4 for S1, systole, S2 and diastole, and 0 for a stretch that is not marked.
_STATES_BY_CODE: dict[float, str] = dict(enumerate(STATES, 1))
_CODES_BY_STATE = {state: code for code, state in enumerate(STATES, 1)}
_UNMARKED = 0

_PHYSIONET_NOISE_START = "(N"  # it lasts until the next mark, which is "N)"


def tsv_text(states: Sequence[Span], rate: float, length: int) -> str:
    """Return rows of start and end in seconds, and the state's code, that cover all `length` samples."""
    cardiac_states = [span for span in states if span.label in STATES]
    rows = []
    previous_end = 0
    for span in sorted(cardiac_states, key=lambda span: span.start):
        rows.append((previous_end, span.start, _UNMARKED))
        rows.append((span.start, span.end, _CODES_BY_STATE[span.label]))
        previous_end = span.end
    rows.append((previous_end, length, _UNMARKED))
    return "".join(f"{start / rate:.6f}\t{end / rate:.6f}\t{code}\n" for start, end, code in rows if start < end)


def read_tsv(path: Path, rate: float, length: int) -> Tiers:
    """Return the tier "states", in samples at `rate` Hz, or no tier if nothing is marked.

    Rows may come in any order, overlap or pass the end; they are trimmed to fit.
    """
    spans = []
    for line, text in enumerate(read_text(path).splitlines(), 1):
        cells = text.replace(",", ".").replace('"', "").split()
        if not cells:
            continue
        try:
            start_s, end_s, code = (float(cell) for cell in cells)
            if code != _UNMARKED:
                start = round(start_s * rate)
                spans.append(Span(start, min(round(end_s * rate), length), _STATES_BY_CODE[code]))
        except (ValueError, OverflowError, KeyError) as error:
            raise FormatError(f"{path}: line {line} is not a start, an end and a state from 0 to 4.") from error

    if spans and sum(span.start >= length for span in spans) > len(spans) / 2:
        raise FormatError(f"{path}: most of its marks begin after the recording's {length / rate:.1f} s; give seconds.")

    states = []
    previous_end = 0
    for span in sorted(spans, key=lambda span: span.start):
        start = max(span.start, previous_end)
        if start < span.end:
            states.append(Span(start, span.end, span.label))
            previous_end = span.end
    return {"states": states} if states else {}


def read_physionet_states(path: Path, length: int) -> Tiers:
    """Return the tiers "states" and "noise", as far as the file marks them within `length` samples.

    Each of its rows gives a first sample, counted from 1, and the state that lasts from there until the next row.
    """
    try:
        # SciPy's reader can crash the process on a damaged file.
        starts, names = call_guarded(partial(_starts_and_names, path.absolute()), seconds=PATIENCE_S)
    except Exception as error:  # a damaged MAT file raises many kinds
        raise FormatError(f"{path}: not a PhysioNet state file.") from error

    edges = np.clip([*starts, length], 0, length).tolist()
    tiers: Tiers = {"states": [], "noise": []}
    for name, (start, end) in zip(names, pairwise(edges), strict=True):
        if start >= end:
            continue
        if name in STATES:
            tiers["states"].append(Span(start, end, name))
        elif name == _PHYSIONET_NOISE_START:
            if end == length - 1:  # noise that is closed on the last sample includes that sample
                end = length
            tiers["noise"].append(Span(start, end, NOISE))
    if not any(tiers.values()):
        raise FormatError(f"{path}: it marks no state and no noise within the recording.")
    return {tier: spans for tier, spans in tiers.items() if spans}


def _starts_and_names(path: Path) -> tuple[list[int], list[str]]:
    from scipy.io import loadmat

    rows = loadmat(path)["state_ans"]
    return [int(_cell_value(first)) - 1 for first, _ in rows], [str(_cell_value(name)) for _, name in rows]


def _cell_value(cell: Any) -> Any:
    """The files nest their cells to different depths, and a few cells are empty."""
    while isinstance(cell, np.ndarray):
        cell = cell.item(0) if cell.size else ""
    return cell

"""Cardiac states in CirCor's TSV and in PhysioNet 2016's MAT files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.text import read_text
from pcgcore.spans import NOISE, STATES, Span, Tiers


def tsv_text(states: Sequence[Span], rate: float, length: int) -> str:
    """Rows of start and end in seconds, and 1 to 4 for S1, systole, S2 and diastole. Gaps are state 0."""
    rows, at = [], 0
    for span in sorted((span for span in states if span.label in STATES), key=lambda span: span.start):
        rows += [(at, span.start, 0), (span.start, span.end, STATES.index(span.label) + 1)]
        at = span.end
    rows.append((at, length, 0))
    return "".join(f"{start / rate:.6f}\t{end / rate:.6f}\t{state}\n" for start, end, state in rows if start < end)


def read_tsv(path: Path, rate: float, length: int) -> Tiers:
    """Rows may come in any order, overlap slightly or pass the end; they are trimmed to fit."""
    spans = []
    for line, cells in enumerate(
        (text.replace(",", ".").replace('"', "").split() for text in read_text(path).splitlines()), 1
    ):
        try:
            start, end, state = (float(cell) for cell in cells) if cells else (0, 0, 0)
            if state not in range(5):
                raise ValueError(state)
            if state:
                spans.append(Span(round(start * rate), min(round(end * rate), length), STATES[int(state) - 1]))
        except (ValueError, OverflowError) as error:
            raise FormatError(f"{path}: line {line} is not a start, an end and a state from 0 to 4.") from error
    states: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start):
        if (start := max(span.start, states[-1].end if states else 0)) < span.end:
            states.append(Span(start, span.end, span.label))
    return {"states": states} if states else {}


def read_physionet_states(path: Path, length: int) -> Tiers:
    """Read rows of (first sample, counted from 1; state), where `(N` to `N)` is noise."""
    from scipy.io import loadmat

    try:
        marks = [(int(_inner(start)) - 1, str(_inner(name))) for start, name in loadmat(path)["state_ans"]]
    except Exception as error:  # a damaged MAT file raises many kinds
        raise FormatError(f"{path}: not a PhysioNet state file.") from error
    edges = np.clip([*(start for start, _ in marks), length], 0, length).tolist()
    tiers: Tiers = {"states": [], "noise": []}
    for (_, name), start, end in zip(marks, edges, edges[1:], strict=False):
        if start < end and name in STATES:
            tiers["states"].append(Span(start, end, name))
        elif start < end and name == "(N":
            tiers["noise"].append(Span(start, length if end == length - 1 else end, NOISE))
    if not any(tiers.values()):
        raise FormatError(f"{path}: it marks no state and no noise within the recording.")
    return {tier: spans for tier, spans in tiers.items() if spans}


def _inner(cell: Any) -> Any:
    """The files nest their cells to different depths, and a few cells are empty."""
    while isinstance(cell, np.ndarray):
        cell = cell.item(0) if cell.size else ""
    return cell

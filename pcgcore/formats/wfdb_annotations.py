"""WFDB annotation files: beats, rhythms, noise and other marks."""

import shutil
import tempfile
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.span_text import in_order, parse_span, span_text
from pcgcore.spans import BEATS, NOISE, Span, Tiers

_OTHER_MARKS = {"|": "artefact", "x": "blocked P wave", "!": "flutter wave", "[": "flutter begins", "]": "flutter ends"}


def read_wfdb_annotations(path: Path, rate: float, length: int) -> Tiers:
    """A beat is a span of one sample. A rhythm, the note on a `+`, lasts until the next.

    Any other span is a `(` and a `)` with the same number, and its label in the note.
    """
    import wfdb

    if path.read_bytes()[-2:] != b"\0\0":
        raise FormatError(f"{path}: not a whole WFDB annotation file.")
    with tempfile.TemporaryDirectory() as folder:  # wfdb reads some characters in a path as a URL's
        shutil.copyfile(path, Path(folder, "record.atr"))
        try:
            found = wfdb.rdann(str(Path(folder, "record")), "atr")
        except Exception as error:  # wfdb raises many kinds
            raise FormatError(f"{path}: not a WFDB annotation file.") from error
    scale = rate / found.fs if found.fs else 1.0
    tiers: Tiers = {"beats": [], "events": []}
    changes: dict[str, list[tuple[int, str]]] = {"rhythm": [], "noise": []}
    opened: dict[tuple[int, str], int] = {}
    for sample, symbol, subtype, pair, note in zip(
        found.sample, found.symbol, found.subtype, found.num, found.aux_note, strict=True
    ):
        at, note = round(int(sample) * scale), unquote(note.strip("\0 "))
        if symbol == "(":
            opened[pair, note] = at
        elif symbol == ")" and (pair, note) in opened:
            tier, span = parse_span(opened.pop((pair, note)), at, note or "wave")
            tiers.setdefault(tier, []).append(span)
        elif not 0 <= at < length:
            continue
        elif symbol in BEATS:
            tiers["beats"].append(Span(at, at + 1, symbol))
        elif symbol == "+":
            changes["rhythm"].append((at, note.removeprefix("(")))
        elif symbol == "~":  # the subtype has one bit for each noisy signal
            changes["noise"].append((at, NOISE if subtype & 1 else ""))
        else:
            tiers["events"].append(Span(at, at + 1, note or _OTHER_MARKS.get(symbol, str(symbol))))
    for tier, marks in changes.items():
        ends = [*(at for at, _ in marks[1:]), length]
        tiers[tier] = tiers.get(tier, []) + [
            Span(at, end, label) for (at, label), end in zip(marks, ends, strict=False) if label and at < end
        ]
    return {tier: spans for tier, spans in tiers.items() if spans}


def wfdb_bytes(tiers: Tiers, rate: float, length: int) -> bytes:
    """A label such as S1 is too long for a symbol, so it goes in the note, which holds 255 ASCII characters."""
    import wfdb

    marks: list[tuple[int, int, str, int, str]] = []  # sample, order at that sample, symbol, number, note
    rhythms = tiers.get("rhythm", [])
    changes = all(one.end <= other.start for one, other in pairwise(rhythms)) and not any(
        one.details for one in rhythms
    )
    starts, ends = {span.start for span in rhythms}, [0] * 128
    for tier, span in in_order(tiers):
        if tier == "beats" and span.label in BEATS and span.end == span.start + 1 and not span.details:
            marks.append((span.start, 2, span.label, 0, ""))
        elif tier == "rhythm" and changes:
            marks.append((span.start, 1, "+", 0, _note(f"({span.label}")))
            marks += [(span.end, 0, "+", 0, "(")] if span.end < length and span.end not in starts else []
        else:
            pair, note = next((at for at, end in enumerate(ends) if end <= span.start), 0), _note(span_text(tier, span))
            ends[pair] = span.end
            marks += [(span.start, 1, "(", pair, note), (span.end, 0, ")", pair, note)]
    if not marks:
        return b"\0\0"
    samples, _, symbols, pairs, notes = zip(*sorted(marks), strict=True)
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "atr",
            np.array(samples),
            list(symbols),
            num=np.array(pairs),
            aux_note=list(notes),
            fs=rate,
            write_dir=folder,
        )
        return Path(folder, "record.atr").read_bytes()


def _note(text: str) -> str:
    while len(note := quote(text, safe=" !#$&'()*+,/:;<=>?@[]^{|}")) > 255:
        text = text[:-1]
    return note

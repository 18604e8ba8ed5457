"""WFDB annotation files: beats, rhythms, noise and other marks."""

import re
import struct
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import in_order, parse_span, span_text
from pcgcore.spans import BEATS, NOISE, Span, Tiers

_OTHER_MARKS = {"|": "artefact", "x": "blocked P wave", "!": "flutter wave", "[": "flutter begins", "]": "flutter ends"}
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # by WFDB's codes
_SKIP, _NUMBER, _SUBTYPE, _CHANNEL, _NOTE = range(59, 64)


@dataclass
class _Mark:
    sample: int
    symbol: str
    number: int
    subtype: int = 0
    note: str = ""


def read_wfdb_annotations(path: Path, rate: float, length: int) -> Tiers:
    """A beat is a span of one sample. A rhythm, the note on a `+`, lasts until the next.

    Any other span is a `(` and a `)` with the same number, and its label in the note.
    """
    try:
        marks = _marks(path.read_bytes())
    except (struct.error, IndexError) as error:
        raise FormatError(f"{path}: not a whole WFDB annotation file.") from error
    stated = next(
        (found[1] for mark in marks[:5] if (found := re.match(r"## time resolution: (\d{1,7}(\.\d+)?)", mark.note))), 0
    )
    scale = rate / (float(stated) or rate)
    tiers: Tiers = {"beats": [], "events": []}
    changes: dict[str, list[tuple[int, str]]] = {"rhythm": [], "noise": []}
    opened: dict[tuple[int, str], int] = {}
    for mark in (mark for mark in marks if mark.symbol and not (mark.sample == 0 and mark.symbol == '"')):
        at, note, symbol, pair = round(mark.sample * scale), unquote(mark.note.strip("\0 ")), mark.symbol, mark.number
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
            changes["noise"].append((at, NOISE if mark.subtype & 1 else ""))
        else:
            tiers["events"].append(Span(at, at + 1, note or _OTHER_MARKS.get(symbol, str(symbol))))
    for tier, turns in changes.items():
        ends = [*(at for at, _ in turns[1:]), length]
        tiers[tier] = tiers.get(tier, []) + [
            Span(at, end, label) for (at, label), end in zip(turns, ends, strict=False) if label and at < end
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


def _marks(content: bytes) -> list[_Mark]:
    """Each 16-bit word is a code and a 10-bit value. wfdb's own reader never returns on some damaged files."""
    marks: list[_Mark] = []
    at = sample = number = 0
    while word := struct.unpack_from("<H", content, at)[0]:
        code, value, at = word >> 10, word & 1023, at + 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", content, at)
            sample, at = sample + (high << 16) + low, at + 4
        elif code == _NUMBER:
            marks[-1].number = number = value
        elif code == _SUBTYPE:
            marks[-1].subtype = value
        elif code == _NOTE:
            marks[-1].note, at = content[at : at + value].decode("latin-1"), at + value + value % 2
        elif code != _CHANNEL:
            sample += value
            marks.append(_Mark(sample, _SYMBOLS[code].strip() if code < len(_SYMBOLS) else f"code {code}", number))
    return marks


def _note(text: str) -> str:
    while len(note := quote(text, safe=" !#$&'()*+,/:;<=>?@[]^{|}")) > 255:
        text = text[:-1]
    return note

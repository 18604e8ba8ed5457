"""WFDB annotation files: beats, rhythms, noise and other marks.

WFDB marks single samples, so our spans are kept in three ways:

- A beat, which is a span of one sample, is one mark with the beat's symbol.
- A rhythm is the note on a `+`, and lasts until the next `+`. Noise is read in the same way from `~`.
- Any other span is a `(` and a `)` with the same number, and its label in their notes.
"""

import re
import struct
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import in_time_order, parse_span, span_text
from pcgcore.spans import BEATS, NOISE, Span, Tiers

_EVENT_NAMES = {"|": "artefact", "x": "blocked P wave", "!": "flutter wave", "[": "flutter begins", "]": "flutter ends"}
_COMMENT = '"'
_TIME_RESOLUTION = re.compile(r"## time resolution: (\d{1,7}(\.\d+)?)")

_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # at the positions of WFDB's codes; a space is an unused code
# These codes are not marks. The first moves the time on, and the others describe the mark before them.
_SKIP = 59
_NUMBER = 60
_SUBTYPE = 61
_CHANNEL = 62
_NOTE = 63

_NUMBER_COUNT = 128  # a mark's number runs from 0 to 127
_LONGEST_NOTE = 255
_UNESCAPED_IN_NOTES = " !#$&'()*+,/:;<=>?@[]^{|}"
_EMPTY_FILE = b"\0\0"

# The order in which marks on the same sample are written
_ENDING = 0
_STARTING = 1
_BEAT = 2


@dataclass
class _Mark:
    """A mark as it is read. Its `sample` is at the file's own time resolution."""

    sample: int
    symbol: str
    number: int
    subtype: int = 0
    note: str = ""


class _MarkToWrite(NamedTuple):
    """These sort into the order of the file."""

    sample: int
    order_at_sample: int
    symbol: str
    number: int = 0
    note: str = ""


def read_wfdb_annotations(path: Path, rate: float, length: int) -> Tiers:
    """Return the file's spans by tier, in samples at `rate` Hz."""
    try:
        marks = _decode_marks(path.read_bytes())
    except (struct.error, IndexError) as error:
        raise FormatError(f"{path}: not a whole WFDB annotation file.") from error
    file_rate = _stated_rate(marks) or rate
    scale = rate / file_rate

    tiers: Tiers = {"beats": [], "events": []}
    changes: dict[str, list[tuple[int, str]]] = {"rhythm": [], "noise": []}  # the sample, and the label from there on
    open_starts: dict[tuple[int, str], int] = {}  # of each "(" that awaits its ")", by number and note
    for mark in marks:
        is_about_the_file = mark.sample == 0 and mark.symbol == _COMMENT
        if not mark.symbol or is_about_the_file:
            continue
        sample = round(mark.sample * scale)
        note = unquote(mark.note.strip("\0 "))
        if mark.symbol == "(":
            open_starts[mark.number, note] = sample
        elif mark.symbol == ")" and (mark.number, note) in open_starts:
            start = open_starts.pop((mark.number, note))
            tier, span = parse_span(start, sample, note or "wave")
            tiers.setdefault(tier, []).append(span)
        elif not 0 <= sample < length:
            continue
        elif mark.symbol in BEATS:
            tiers["beats"].append(Span(sample, sample + 1, mark.symbol))
        elif mark.symbol == "+":
            changes["rhythm"].append((sample, note.removeprefix("(")))
        elif mark.symbol == "~":
            first_signal_is_noisy = mark.subtype & 1  # the subtype has one bit for each noisy signal
            changes["noise"].append((sample, NOISE if first_signal_is_noisy else ""))
        else:
            label = note or _EVENT_NAMES.get(mark.symbol, mark.symbol)
            tiers["events"].append(Span(sample, sample + 1, label))

    for tier, tier_changes in changes.items():
        tiers.setdefault(tier, []).extend(_spans_between_changes(tier_changes, length))
    return {tier: spans for tier, spans in tiers.items() if spans}


def wfdb_bytes(tiers: Tiers, rate: float, length: int) -> bytes:
    """Return the content of an annotation file for a recording of `length` samples at `rate` Hz."""
    import wfdb

    marks = sorted(_marks_to_write(tiers, length))
    if not marks:
        return _EMPTY_FILE
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "atr",
            np.array([mark.sample for mark in marks]),
            [mark.symbol for mark in marks],
            num=np.array([mark.number for mark in marks]),
            aux_note=[mark.note for mark in marks],
            fs=rate,
            write_dir=folder,
        )
        return Path(folder, "record.atr").read_bytes()


def _decode_marks(content: bytes) -> list[_Mark]:
    """Return the marks in a file's bytes. wfdb's own reader is not used, as it never returns on some damaged files."""
    marks: list[_Mark] = []
    position = 0
    sample = 0
    number = 0  # a mark has the number of the one before it, unless it is given its own
    while True:
        (word,) = struct.unpack_from("<H", content, position)
        position += 2
        if word == 0:
            return marks
        code, value = divmod(word, 2**10)  # each 16-bit word is a 6-bit code and a 10-bit value

        if code == _SKIP:
            high_half, low_half = struct.unpack_from("<hH", content, position)
            position += 4
            sample += high_half * 2**16 + low_half
        elif code == _NUMBER:
            number = value
            marks[-1].number = number
        elif code == _SUBTYPE:
            marks[-1].subtype = value
        elif code == _NOTE:
            marks[-1].note = content[position : position + value].decode("latin-1")
            padding = value % 2
            position += value + padding
        elif code != _CHANNEL:
            sample += value
            symbol = _SYMBOLS[code].strip() if code < len(_SYMBOLS) else f"code {code}"
            marks.append(_Mark(sample, symbol, number))


def _stated_rate(marks: list[_Mark]) -> float | None:
    """Return the rate in Hz at which the file counts its samples, if a note near its start gives it."""
    for mark in marks[:5]:
        stated = _TIME_RESOLUTION.match(mark.note)
        if stated:
            return float(stated[1])
    return None


def _spans_between_changes(changes: list[tuple[int, str]], length: int) -> list[Span]:
    """Each label lasts until the next change, or the recording's end. An empty label only ends the one before."""
    spans = []
    for (start, label), (end, _) in pairwise([*changes, (length, "")]):
        if label and start < end:
            spans.append(Span(start, end, label))
    return spans


def _marks_to_write(tiers: Tiers, length: int) -> list[_MarkToWrite]:
    rhythms = tiers.get("rhythm", [])
    rhythms_overlap = any(earlier.end > later.start for earlier, later in pairwise(rhythms))
    rhythms_are_changes = not rhythms_overlap and not any(span.details for span in rhythms)
    rhythm_starts = {span.start for span in rhythms}

    marks = []
    in_use_until = [0] * _NUMBER_COUNT  # by number; spans that overlap need different ones
    for tier, span in in_time_order(tiers):
        if tier == "beats" and _is_plain_beat(span):
            marks.append(_MarkToWrite(span.start, _BEAT, span.label))
        elif tier == "rhythm" and rhythms_are_changes:
            marks.append(_MarkToWrite(span.start, _STARTING, "+", note=_as_note(f"({span.label}")))
            if span.end < length and span.end not in rhythm_starts:
                marks.append(_MarkToWrite(span.end, _ENDING, "+", note="("))  # a change to no rhythm
        else:
            # A label such as S1 is too long for a symbol, so it goes in the note.
            note = _as_note(span_text(tier, span))
            number = next((number for number, end in enumerate(in_use_until) if end <= span.start), 0)
            in_use_until[number] = span.end
            marks.append(_MarkToWrite(span.start, _STARTING, "(", number, note))
            marks.append(_MarkToWrite(span.end, _ENDING, ")", number, note))
    return marks


def _is_plain_beat(span: Span) -> bool:
    return span.label in BEATS and span.end == span.start + 1 and not span.details


def _as_note(text: str) -> str:
    """A note holds 255 ASCII characters. Others are escaped as in a URL, and the text is cut until that fits."""
    note = quote(text, safe=_UNESCAPED_IN_NOTES)
    while len(note) > _LONGEST_NOTE:
        text = text[:-1]
        note = quote(text, safe=_UNESCAPED_IN_NOTES)
    return note

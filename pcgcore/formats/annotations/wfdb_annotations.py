"""WFDB annotation files: beats, rhythms, noise and other marks.

WFDB marks single samples, so our spans are kept in three ways:

- A beat, which is a span of one sample, is one mark with the beat's symbol.
- A rhythm is the note on a `+`, and lasts until the next `+`. Noise is read in the same way from `~`.
- Any other span is a `(` and a `)` with the same number, and its label in their notes. What does not fit a note
  follows in comments at the sample of the `(`.
"""

import re
import struct
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.span_text import in_time_order, parse_span, span_text
from pcgcore.formats.signals import Warn, unwarned
from pcgcore.spans import BEATS, NOISE, Span, Tiers

_EVENT_NAMES = {"|": "artefact", "x": "blocked P wave", "!": "flutter wave", "[": "flutter begins", "]": "flutter ends"}
_COMMENT = '"'
_TIME_RESOLUTION = re.compile(r"## time resolution: (\d{1,7}(\.\d+)?)")

_DEFINITIONS = "## annotation type definitions"
_DEFINITION = re.compile(r"(?P<code>\d+) (?P<symbol>\S+) ?(?P<meaning>.*)")
# It must not begin with "## ", on which the reader of the wfdb package never returns.
_MORE = re.compile(r"continued (?P<place>\d\d): (?P<text>.*)")
_MORE_LENGTH = 240
_LARGEST_FILE = 200 * 2**20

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
    code: int
    subtype: int = 0
    note: str = ""


class _MarkToWrite(NamedTuple):
    """These sort into the order of the file."""

    sample: int
    order_at_sample: int
    symbol: str
    number: int = 0
    note: str = ""


def is_wfdb_annotation_file(path: Path) -> bool:
    """Return whether a file beside a recording, whatever its extension, is a whole WFDB annotation file."""
    try:
        if not path.suffix[1:].isalnum() or path.suffix.lower() == ".dat" or path.stat().st_size > _LARGEST_FILE:
            return False
        content = path.read_bytes()
        samples = (
            [mark.sample for mark in _decode_marks(content, to_the_end=True)] if content.endswith(_EMPTY_FILE) else []
        )
    except (OSError, struct.error, IndexError):
        return False
    return bool(samples) and min(samples) >= -1


def read_wfdb_annotations(path: Path, rate: float, length: int, *, warn: Warn = unwarned, signal: int = 0) -> Tiers:
    """Return the file's spans by tier, in samples at `rate` Hz. The noise is that of the record's `signal`."""
    try:
        marks = _decode_marks(path.read_bytes())
    except (struct.error, IndexError) as error:
        raise FormatError(f"{path}: not a whole WFDB annotation file.") from error
    file_rate = _stated_rate(marks) or rate
    scale = rate / file_rate

    tiers: Tiers = {"beats": [], "events": []}
    changes: dict[str, list[tuple[int, str]]] = {"rhythm": [], "noise": []}  # the sample, and the label from there on
    open_starts: dict[tuple[int, str], int] = {}  # of each "(" that awaits its ")", by number and note
    own_labels = _own_labels(marks)
    rest_of_note: dict[tuple[int, int], str] = defaultdict(str)  # by the sample and the number of its "("
    n_outside = 0
    for mark in marks:
        more = _MORE.fullmatch(mark.note) if mark.symbol == _COMMENT else None
        if more:
            rest_of_note[round(mark.sample * scale), mark.number] += more["text"]
            continue
        is_about_the_file = mark.sample == 0 and mark.symbol == _COMMENT
        if not (mark.symbol or mark.code in own_labels) or is_about_the_file:
            continue
        sample = round(mark.sample * scale)
        note = unquote(mark.note.strip("\0 "))
        if mark.symbol == "(":
            open_starts[mark.number, note] = sample
        elif mark.symbol == ")" and (mark.number, note) in open_starts:
            start = open_starts.pop((mark.number, note))
            if (start, mark.number) in rest_of_note:
                note = unquote(mark.note + rest_of_note[start, mark.number])
            tier, span = parse_span(start, sample, note or "wave")
            tiers.setdefault(tier, []).append(span)
        elif not 0 <= sample < length:
            n_outside += 1
        elif mark.code in own_labels:
            tiers["events"].append(Span(sample, sample + 1, own_labels[mark.code]))
        elif mark.symbol in BEATS:
            tiers["beats"].append(Span(sample, sample + 1, mark.symbol))
        elif mark.symbol == "+":
            changes["rhythm"].append((sample, note.removeprefix("(")))
        elif mark.symbol == "~":
            is_noisy = mark.subtype >> signal & 1  # the subtype has one bit for each noisy signal
            changes["noise"].append((sample, NOISE if is_noisy else ""))
        else:
            label = note or _EVENT_NAMES.get(mark.symbol, mark.symbol)
            tiers["events"].append(Span(sample, sample + 1, label))

    if n_outside:
        warn(f"{path}: {n_outside:,} of its marks lie outside the recording, and were left out.")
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


def _decode_marks(content: bytes, *, to_the_end: bool = False) -> list[_Mark]:
    """Return the marks in a file's bytes. wfdb's own reader is not used, as it never returns on some damaged files."""
    marks: list[_Mark] = []
    position = 0
    sample = 0
    number = 0  # a mark has the number of the one before it, unless it is given its own
    while True:
        (word,) = struct.unpack_from("<H", content, position)
        position += 2
        if word == 0:
            return [] if to_the_end and position < len(content) else marks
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
            marks[-1].note = _decoded(content[position : position + value])
            padding = value % 2
            position += value + padding
        elif code != _CHANNEL:
            sample += value
            symbol = _SYMBOLS[code].strip() if code < len(_SYMBOLS) else f"code {code}"
            marks.append(_Mark(sample, symbol, number, code))


def _decoded(note: bytes) -> str:
    try:
        return note.decode()
    except UnicodeDecodeError:
        return note.decode("latin-1")


def _own_labels(marks: list[_Mark]) -> dict[int, str]:
    """Return the meaning of each code that the file defines for itself, in comments at its start."""
    notes = [mark.note.strip("\0 ") for mark in marks if mark.sample == 0 and mark.symbol == _COMMENT]
    if _DEFINITIONS not in notes:
        return {}
    defined = filter(None, map(_DEFINITION.fullmatch, notes[notes.index(_DEFINITIONS) :]))
    return {int(one["code"]): one["meaning"] or one["symbol"] for one in defined if one["symbol"] not in BEATS}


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
    rhythms_are_changes = not rhythms_overlap and all(_fits_a_change(span) for span in rhythms)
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
            text = _as_note(span_text(tier, span))
            note, rest = text[:_LONGEST_NOTE], text[_LONGEST_NOTE:]
            number = next((number for number, end in enumerate(in_use_until) if end <= span.start), 0)
            in_use_until[number] = span.end
            marks.append(_MarkToWrite(span.start, _STARTING, "(", number, note))
            marks.append(_MarkToWrite(span.end, _ENDING, ")", number, note))
            for place, start in enumerate(range(0, len(rest), _MORE_LENGTH)):
                more = f"continued {place:02d}: {rest[start : start + _MORE_LENGTH]}"
                marks.append(_MarkToWrite(span.start, _STARTING, _COMMENT, number, more))
    return marks


def _is_plain_beat(span: Span) -> bool:
    return span.label in BEATS and span.end == span.start + 1 and not span.details


def _fits_a_change(rhythm: Span) -> bool:
    return not rhythm.details and len(_as_note(rhythm.label)) < _LONGEST_NOTE


def _as_note(text: str) -> str:
    """A note holds ASCII characters. Others are escaped as in a URL."""
    return quote(text, safe=_UNESCAPED_IN_NOTES)

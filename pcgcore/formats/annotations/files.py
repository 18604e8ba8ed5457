"""Annotation files of one recording, in and out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from pcgcore.errors import FormatError, SpanError
from pcgcore.formats.annotations.audacity import audacity_text, read_audacity
from pcgcore.formats.annotations.states import read_physionet_states, read_tsv, tsv_text
from pcgcore.formats.annotations.textgrid import read_textgrid, textgrid_text
from pcgcore.formats.annotations.wfdb_annotations import read_wfdb_annotations, wfdb_bytes
from pcgcore.spans import Span, Tiers, checked_spans

READERS: dict[str, Callable[[Path, float, int], Tiers]] = {
    ".tsv": read_tsv,
    ".txt": read_audacity,
    ".textgrid": read_textgrid,
    ".atr": read_wfdb_annotations,
}
WRITERS: dict[str, tuple[str, Callable[[Tiers, float, int], str | bytes]]] = {
    "tsv": (".tsv", lambda tiers, rate, length: tsv_text(tiers.get("states", []), rate, length)),
    "audacity": (".txt", audacity_text),
    "textgrid": (".TextGrid", textgrid_text),
    "textgrid-short": (".TextGrid", partial(textgrid_text, short=True)),
    "wfdb": (".atr", wfdb_bytes),
}
_SLACK_S = 0.05  # by which marks made by hand may overlap, or pass the end


def read_annotations(path: Path, rate: float, length: int) -> Tiers:
    tiers = (
        read_physionet_states(path, length)
        if path.suffix == ".mat"
        else READERS[path.suffix.lower()](path, rate, length)
    )
    return fitted(tiers, rate, length, path)


def annotations_beside(recording: Path, rate: float, length: int) -> Tiers:
    """Read the annotation files that have a recording's name and lie in its folder."""
    tiers: Tiers = {}
    for path in sorted(recording.parent.iterdir()):
        if path.stem == recording.stem and path.suffix.lower() in READERS:
            tiers |= read_annotations(path, rate, length)
    return tiers


def fitted(tiers: Tiers, rate: float, length: int, path: Path) -> Tiers:
    """Trim small overlaps and overhangs. Larger ones suggest the wrong file, and are an error."""
    result: Tiers = {}
    for tier, spans in tiers.items():
        kept: list[Span] = []
        for span in sorted(spans, key=lambda span: span.start):
            floor = kept[-1].end if kept and tier == "states" else 0
            start = floor if 0 < floor - span.start <= _SLACK_S * rate else span.start
            end = length if 0 < span.end - length <= _SLACK_S * rate else span.end
            if start < end or span.start >= span.end:
                kept.append(replace(span, start=start, end=end) if (start, end) != (span.start, span.end) else span)
        try:
            result[tier] = checked_spans(tier, kept, length)
        except SpanError as error:
            raise FormatError(f"{path}: {error}") from error
    return result

"""WFDB annotation files: beats, rhythms, noise and other marks."""

import shutil
import tempfile
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.spans import BEATS, NOISE, Span, Tiers

_OTHER_MARKS = {"|": "artefact", "x": "blocked P wave", "!": "flutter wave", "[": "flutter begins", "]": "flutter ends"}


def read_wfdb_annotations(path: Path, rate: float, length: int) -> Tiers:
    """A beat is a span of one sample. A rhythm, the note on a `+`, lasts until the next."""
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
    for sample, symbol, subtype, note in zip(found.sample, found.symbol, found.subtype, found.aux_note, strict=True):
        at, note = round(int(sample) * scale), note.strip("\0 ")
        if not 0 <= at < length:
            continue
        if symbol in BEATS:
            tiers["beats"].append(Span(at, at + 1, symbol))
        elif symbol == "+":
            changes["rhythm"].append((at, note.removeprefix("(")))
        elif symbol == "~":  # the subtype has one bit for each noisy signal
            changes["noise"].append((at, NOISE if subtype & 1 else ""))
        else:
            tiers["events"].append(Span(at, at + 1, note or _OTHER_MARKS.get(symbol, str(symbol))))
    for tier, marks in changes.items():
        ends = [*(at for at, _ in marks[1:]), length]
        tiers[tier] = [
            Span(at, end, label) for (at, label), end in zip(marks, ends, strict=False) if label and at < end
        ]
    return {tier: spans for tier, spans in tiers.items() if spans}

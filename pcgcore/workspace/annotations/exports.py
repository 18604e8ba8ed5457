"""Write a dataset's annotations out."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.files import WRITERS
from pcgcore.formats.annotations.table import Marks, table_text
from pcgcore.spans import TIER_NAMES, VALUES
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.automatic_marks import automatic_marks
from pcgcore.workspace.datasets.label_policies import LATEST, check_policy, spans_that_count, values_that_count
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset
from pcgcore.workspace.datasets.recordings import Recording

FORMATS = {
    "tsv": "CirCor's TSV: the cardiac states alone",
    "audacity": "Audacity labels",
    "textgrid": "Praat TextGrid, long form",
    "textgrid-short": "Praat TextGrid, short form",
    "wfdb": "WFDB annotations",
    "csv": "One CSV, which also holds diagnoses and comments",
}
AUTOMATIC = "automatic"
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # on Windows


def export_annotations(
    workspace: Workspace, dataset: str, out: str | Path, *, format: str, labels_from: str = LATEST
) -> list[Path]:
    """Write one file for each recording, or one CSV, into the folder `out`, and return the paths.

    `labels_from` is as in Task, or "automatic".
    """
    files = list(annotation_files(workspace, dataset, format, labels_from))
    Path(out).mkdir(parents=True, exist_ok=True)
    for name, content in files:
        Path(out, name).write_bytes(content)
    return [Path(out, name) for name, _ in files]


def annotation_files(workspace: Workspace, dataset: str, format: str, labels_from: str) -> Iterator[tuple[str, bytes]]:
    if format not in FORMATS:
        raise FormatError(f"There is no format {format!r}; choose from {', '.join(FORMATS)}.")
    found = get_dataset(workspace, dataset)
    note_export(workspace, found.name, f"annotations as {format}, from {labels_from}", right=Right.RESEARCH)
    recordings = all_recordings(workspace, dataset)
    marks = marks_that_count(workspace, dataset, recordings, labels_from)
    if format == "csv":
        text = table_text((one.name, one.rate, own) for one, own in zip(recordings, marks, strict=True))
        yield "annotations.csv", text.encode("utf-8" if text.isascii() else "utf-8-sig")
        return
    suffix, write = WRITERS[format]
    for stem, recording, own in zip(file_stems(one.name for one in recordings), recordings, marks, strict=True):
        content = write(own.tiers, recording.rate, recording.length)
        yield stem + suffix, content.encode() if isinstance(content, str) else content


def marks_that_count(
    workspace: Workspace, dataset: str, recordings: Sequence[Recording], labels_from: str
) -> list[Marks]:
    if labels_from == AUTOMATIC:
        return [Marks({}, automatic_marks(workspace, recording)) for recording in recordings]
    number, imported = get_dataset(workspace, dataset).id, labels_from in (LATEST, "imported")
    with transaction(workspace) as session:
        check_policy(session, number, labels_from)
        values = {part: values_that_count(session, number, part, labels_from) for part in VALUES}
        tiers = {
            tier: spans_that_count(session, number, tier, imported=imported, policy=labels_from) for tier in TIER_NAMES
        }
    return [
        Marks(
            {part: by[one.id] for part, by in values.items() if one.id in by},
            {tier: by[one.id] for tier, by in tiers.items() if by.get(one.id)},
        )
        for one in recordings
    ]


def file_stems(names: Iterable[str]) -> list[str]:
    """Make names safe and distinct as files on any system."""
    taken: dict[str, str] = {}
    for name in names:
        safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.', "_", name) + "_" * bool(_RESERVED.fullmatch(name))
        stem = next(
            stem
            for number in count(1)
            if (stem := f"{safe} ({number})" if number > 1 else safe).casefold() not in taken
        )
        taken[stem.casefold()] = stem
    return list(taken.values())


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as pack:
        for name, content in files:
            pack.writestr(name, content)
    return buffer.getvalue()

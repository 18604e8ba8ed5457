"""Label sheets: one row for each recording, with its label, patient and any other columns."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.tables import Row, read_rows
from pcgcore.formats.text import folded

ROLES = {
    "file": ("file", "filename", "filepath", "path", "recording", "recordingid", "record", "wav", "audio", "audiofile"),
    "label": ("label", "class", "diagnosis", "category", "condition", "target"),
    "patient": ("patient", "patientid", "subject", "subjectid", "participant", "participantid"),
    "source": ("source", "device", "clinic", "stethoscope", "hospital"),
    "site": ("site", "location", "auscultationsite", "auscultationlocation"),
}
_MISSING = ("nan", "n/a", "#n/a", "null", "-", "?")


@dataclass(frozen=True)
class SheetRow:
    line: int
    values: dict[str, str]  # by role
    fields: dict[str, str]  # every other column, by its heading


@dataclass(frozen=True)
class Sheet:
    rows: list[SheetRow]
    warnings: list[str] = field(default_factory=list)


def read_sheet(path: Path) -> Sheet:
    warnings: list[str] = []
    rows = read_rows(path, warn=warnings.append)
    start = _header_position(rows)
    if start is None:
        raise FormatError(f"{path}: no column is headed 'file'; the first row should read file,label,patient.")
    header = rows[start][1]
    roles = _roles(header, path)
    if "label" not in roles:
        warnings.append(f"{path}: no column is headed 'label', so it labels nothing.")
    parsed = []
    for line, cells in rows[start + 1 :]:
        if cells == header:
            continue
        if any(cells[len(header) :]):
            raise FormatError(f"{path}: line {line} has more cells than the header; put quotes around its text.")
        cells = ["" if cell.casefold() in _MISSING else cell for cell in cells] + [""] * len(header)
        others = {name: cells[at] for at, name in enumerate(header) if name and cells[at] and at not in roles.values()}
        parsed.append(SheetRow(line, {role: cells[at] for role, at in roles.items()}, others))
    return Sheet(parsed, warnings)


def is_sheet(path: Path) -> bool:
    """Whether a table found among recordings is meant as their label sheet."""
    try:
        return _header_position(read_rows(path)) is not None
    except FormatError:
        return False


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", folded(heading))


def _header_position(rows: list[Row]) -> int | None:
    headers = (at for at, (_, cells) in enumerate(rows[:20]) if sum(map(bool, cells)) > 1)
    return next((at for at in headers if any(_key(cell) in ROLES["file"] for cell in rows[at][1])), None)


def _roles(header: list[str], path: Path) -> dict[str, int]:
    keys = [_key(heading) for heading in header]
    roles = {}
    for role, wordings in ROLES.items():
        found = [at for at, key in enumerate(keys) if key == role] or [
            at for at, key in enumerate(keys) if key in wordings
        ]
        if len(found) > 1:
            names = " and ".join(repr(header[at]) for at in found)
            raise FormatError(f"{path}: both {names} could be the {role}; head only the right one {role!r}.")
        if found:
            roles[role] = found[0]
    return roles

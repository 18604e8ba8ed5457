"""Label sheets: which row is the header, and what each column means."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.tables import Row, read_rows
from pcgcore.formats.text import folded
from pcgcore.spans import COMBINED

ROLES = {
    "file": (
        *(
            "file",
            "filename",
            "fname",
            "filepath",
            "path",
            "recording",
            "recordingid",
            "recordingname",
            "record",
            "recordname",
        ),
        *(
            "recordid",
            "wav",
            "wavfile",
            "audio",
            "audiofile",
            "soundfile",
            "fileid",
            "clip",
            "datei",
            "dateiname",
            "fichier",
            "archivo",
        ),
    ),
    "label": (
        "label",
        "labels",
        "class",
        "classification",
        "diagnosis",
        "dx",
        "category",
        "condition",
        "target",
        "finding",
        "disease",
        "diagnose",
        "diagnostic",
    ),
    "patient": (
        *(
            "patient",
            "patientid",
            "patientno",
            "patientnumber",
            "pid",
            "subject",
            "subjectid",
            "participant",
            "participantid",
        ),
        *("person", "personid", "mrn", "paciente"),
    ),
    "source": ("source", "device", "clinic", "stethoscope", "hospital", "centre", "center"),
    "site": ("site", "location", "auscultationsite", "auscultationlocation", "auscultationpoint"),
}
_MISSING = ("nan", "n/a", "#n/a", "null", "-", "?")
_YES, _NO = ("1", "1.0", "yes", "y", "true", "x"), ("0", "0.0", "no", "n", "false", "")
_NOT_DISEASES = re.compile(r".*(sex|gender|male|smok|pregnan|consent|fold|split|train|test|quality|check|valid|age$).*")
_HEALTHY = ("n", "normal", "healthy")
_EXTENSION = re.compile(r"\.(wave?|flac|mp3|og[ga]|opus|aif[fc]?|m4a|mp4|aac|3gp|webm|caf|hea|dat|edf|mat|csv)$")

Columns = dict[str, list[str]]  # the headings that have each role; "file" and "label" may have several


@dataclass(frozen=True)
class SheetRow:
    line: int
    values: dict[str, str]  # by role
    fields: dict[str, str]  # every other column, by its heading


@dataclass(frozen=True)
class Sheet:
    """With no "file" among its `columns`, each row is about a patient."""

    path: Path
    headings: list[str]
    columns: Columns
    rows: list[SheetRow]
    warnings: list[str] = field(default_factory=list)


class UnclearSheetError(FormatError):
    """The sheet can be read, but someone must say what its columns mean."""

    def __init__(self, message: str, path: Path | None = None, headings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.path, self.headings = path, list(headings)


def read_sheet(path: Path, *, stems: Collection[str] = (), chosen: Mapping[str, Sequence[str]] | None = None) -> Sheet:
    """`stems`, the recordings' folded names, help to find the file column. `chosen` overrules what is detected."""
    warnings: list[str] = []
    headings, body = _split(read_rows(path, warn=warnings.append), stems)
    if not headings:
        raise FormatError(f"{path}: it holds no table; the first row should read file,label,patient.")
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise FormatError(f"{path}: line {line} has more cells than the header; put quotes around its text.")
    rows = [
        (
            line,
            dict(
                zip(
                    headings,
                    ["" if cell.casefold() in _MISSING else cell for cell in cells] + [""] * len(headings),
                    strict=False,
                )
            ),
        )
        for line, cells in body
    ]
    try:
        columns = _columns(
            {name: [row[name] for _, row in rows] for name in headings}, stems, chosen or {}, warnings, path
        )
    except FormatError as error:
        raise UnclearSheetError(str(error), path, headings) from error
    flags = _are_flags(columns.get("label", []), [row for _, row in rows])
    if len(columns.get("label", [])) > 1 and not flags:
        raise UnclearSheetError(f"{path}: several label columns must each hold only 0 and 1.", path, headings)
    used, parsed = {name for names in columns.values() for name in names}, []
    for line, row in rows:
        values = {role: row[names[0]] for role, names in columns.items()}
        values |= {"label": _from_flags(columns["label"], row)} if flags else {}
        if values.get("patient", "").casefold() in ("unknown", "none", "na"):  # as labels, these can be classes
            values["patient"] = ""
        fields = {name: value for name, value in row.items() if value and name not in used}
        files = [row[name] for name in columns.get("file", []) if row[name]]
        parsed += [SheetRow(line, values | {"file": file}, fields) for file in files] or [
            SheetRow(line, values, fields)
        ]
    return Sheet(path, headings, columns, parsed, warnings)


def sheet_rank(path: Path, stems: Collection[str]) -> int:
    """How surely a table found among recordings is their sheet: 2 if it names files, 1 patients, 0 neither."""
    try:
        headings, body = _split(read_rows(path), stems)
    except FormatError:
        return 0
    keys = [_key(heading) for heading in headings]
    if any(_is_file_heading(key) for key in keys) or any(
        stem_of(cell) in stems for _, cells in body[:200] for cell in cells if not cell.isdecimal()
    ):
        return 2
    return int(
        any(key in (*ROLES["patient"], "id") for key in keys)
        or _file_column(dict(zip(headings, zip(*(cells for _, cells in body), strict=False), strict=False)), stems)
        is not None
    )


def stem_of(name: str) -> str:
    return name_parts(name)[-1]


def name_parts(name: str) -> list[str]:
    """A file's folders and stem, in the form in which they are matched."""
    return _EXTENSION.sub("", folded(name)).replace("\\", "/").split("/")


def _key(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", folded(heading))


def _is_file_heading(key: str) -> bool:
    return key.rstrip("0123456789") in ROLES["file"]


def _split(rows: list[Row], stems: Collection[str]) -> tuple[list[str], list[Row]]:
    """Return the headings and the data. Title rows are dropped, and a missing header is made up."""
    wide = [at for at, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1]
    if not wide:
        return [], []
    known = [
        sum(_is_file_heading(key) or any(key in words for words in ROLES.values()) for key in map(_key, rows[at][1]))
        for at in wide[:20]
    ]
    first_data = next(
        (at for at in wide if any(stem_of(cell) in stems or _EXTENSION.search(cell.lower()) for cell in rows[at][1])),
        len(rows),
    )
    titled = [(count, -at) for at, count in zip(wide, known, strict=False) if count and at < first_data]
    start = -max(titled)[1] if titled else wide[0]
    header, below = rows[start][1], rows[start + 1 :]
    # Unknown headings are still a header if they name no file, hold no number and do not recur.
    like_data = any(
        re.search(r"\d", cell) or any(cells[at : at + 1] == [cell] for _, cells in below)
        for at, cell in enumerate(header)
        if cell
    )
    if not titled and (start >= first_data or like_data):
        header, below = [""] * max(len(cells) for _, cells in rows[start:]), rows[start:]
    names = [cell or f"column {at + 1}" for at, cell in enumerate(header)]
    names = [f"{name} (column {at + 1})" if name in names[:at] else name for at, name in enumerate(names)]
    return names, [row for row in below if row[1] != header]


def _columns(
    table: dict[str, list[str]],
    stems: Collection[str],
    chosen: Mapping[str, Sequence[str]],
    warnings: list[str],
    path: Path,
) -> Columns:
    columns = {role: [_heading(name, table, path) for name in names] for role, names in chosen.items()}
    if unknown := [role for role in columns if role not in ROLES]:
        raise FormatError(f"{path}: a column can be the {', '.join(ROLES)}, but not the {unknown[0]!r}.")

    def free() -> dict[str, list[str]]:
        return {name: cells for name, cells in table.items() if all(name not in names for names in columns.values())}

    for role in (role for role in ROLES if role not in columns):
        found = [name for name in free() if _key(name) == role] or [
            name for name in free() if _key(name) in ROLES[role]
        ]
        if role == "file":
            numbered = [name for name in free() if _is_file_heading(_key(name)) and _key(name)[-1].isdigit()]
            fitting = _file_column({name: table[name] for name in found or free()}, stems) if not numbered else None
            found = numbered or ([fitting] if fitting else found)
            if len(found) > 1 and found is numbered:
                columns[role] = found
                continue
        if len(found) > 1:
            raise FormatError(
                f"{path}: both {' and '.join(map(repr, found))} could be the {role}; choose with --column "
                f"{role}=HEADING."
            )
        columns |= {role: found} if found else {}
    if not columns.get("file") and not columns.get("patient"):
        if not (ids := [name for name in free() if _key(name) == "id"]):
            raise FormatError(f"{path}: no column is headed 'file' or 'patient', and none names the recordings.")
        columns["patient"] = ids[:1]
    if "label" not in columns:
        columns |= _guess_label(free(), "patient" in columns, warnings, path)
    return {role: names for role, names in columns.items() if names}


def _heading(name: str, table: dict[str, list[str]], path: Path) -> str:
    known = {str(at + 1): heading for at, heading in enumerate(table)} | {folded(heading): heading for heading in table}
    if folded(name) not in known:
        raise FormatError(f"{path}: it has no column {name!r}; it has {', '.join(table)}.")
    return known[folded(name)]


def _file_column(table: Mapping[str, Sequence[str]], stems: Collection[str]) -> str | None:
    """The column that names the most recordings, if it names half of them or half of its cells do."""
    named = {name: len({stem_of(cell) for cell in cells if cell} & set(stems)) for name, cells in table.items()}
    best = max(named, key=named.__getitem__, default=None)
    return best if best is not None and named[best] and 2 * named[best] >= min(len(stems), len(table[best])) else None


def _guess_label(free: dict[str, list[str]], has_patient: bool, warnings: list[str], path: Path) -> Columns:
    filled = {name: cells for name, cells in free.items() if any(cells)}
    unnamed = sorted(
        (name for name in filled if re.fullmatch(r"column \d+", name)),
        key=lambda name: len(set(map(folded, filled[name]))),
    )
    flags = [
        name
        for name, cells in filled.items()
        if name not in unnamed
        and all(folded(cell) in _YES + _NO for cell in cells)
        and not _NOT_DISEASES.fullmatch(_key(name))
    ]
    if flags:
        warnings.append(f"{path}: the label was made from the 0/1 columns {', '.join(flags)}.")
        return {"label": flags}
    if unnamed and len(unnamed) == len(filled):
        counts = [len(set(map(folded, filled[name]))) for name in unnamed]
        if len(unnamed) > 2 - has_patient or len(set(counts)) < len(counts):
            raise FormatError(
                f"{path}: it has no header, and its columns could mean several things; add one, such as "
                f"file,label,patient."
            )
        guessed = {role: [name] for role, name in zip(("label", "patient"), unnamed, strict=False)}
        warnings.append(
            f"{path}: it has no header, so "
            + " and ".join(f"{names[0]} was taken as the {role}" for role, names in guessed.items())
            + "."
        )
        return guessed
    warnings.append(
        f"{path}: no column is headed 'label', so it labels nothing; choose one with --column label=HEADING."
    )
    return {}


def _are_flags(names: list[str], rows: list[dict[str, str]]) -> bool:
    """One column headed "label" keeps its own values, even if they are 0 and 1."""
    headed = len(names) == 1 and (_key(names[0]) in ROLES["label"] or names[0].startswith("column "))
    return bool(names) and not headed and all(folded(row[name]) in _YES + _NO for name in names for row in rows)


def _from_flags(names: list[str], row: dict[str, str]) -> str:
    ticked = [name for name in names if folded(row[name]) in _YES]
    if len(names) == 1:
        return names[0] if ticked else f"no {names[0]}" if row[names[0]] else ""
    answered = any(row[name] for name in names) and not any(_key(name) in _HEALTHY for name in names)
    return COMBINED.join(ticked) or ("none" if answered else "")

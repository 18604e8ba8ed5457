"""What a layout finds in a folder, before anything is read in full or stored."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.files import READERS
from pcgcore.formats.annotations.table import is_annotation_table
from pcgcore.formats.channels import is_audio
from pcgcore.formats.limits import LEAST_RATE, MOST_FILES
from pcgcore.formats.numeric import NUMERIC_SUFFIXES, looks_like_signal
from pcgcore.formats.sheets import Sheet
from pcgcore.formats.tables import read_rows
from pcgcore.formats.text import tidy
from pcgcore.formats.wfdb_records import read_header

_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_UNSUPPORTED = (".wma", ".amr", ".zip", ".rar", ".7z", ".gz")


class ImportOptions(BaseModel):
    """What a user can say where detection is not enough."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    labels: Path | None = None
    columns: dict[str, list[str]] = {}  # role: the sheet's headings
    matches: dict[str, str] = {}  # a name in the sheet: the file that it means
    pattern: str = ""
    rate: float | None = Field(default=None, ge=LEAST_RATE, le=1e6)
    signal: Literal["", "pcg", "ecg"] = ""


@dataclass
class Entry:
    """One recording to be imported."""

    files: list[Path]  # the main file first
    label: str = ""
    patient: str = ""
    source: str = ""
    site: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    annotations: list[Path] = field(default_factory=list)

    @property
    def name(self) -> str:
        return printable(self.files[0].stem)


@dataclass
class Plan:
    root: Path
    files: list[Path]
    entries: list[Entry]
    options: ImportOptions
    layout: str = ""
    credit: str = ""
    skipped: list[str] = field(default_factory=list)  # each reads "file: reason."
    warnings: list[str] = field(default_factory=list)
    loose_annotations: list[Path] = field(default_factory=list)  # files with no recording beside them
    annotation_tables: list[Path] = field(default_factory=list)
    sheet: Sheet | None = None
    rows_without_file: list[str] = field(default_factory=list)  # as sentences
    files_without_row: list[str] = field(default_factory=list)
    likely: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    label_set: dict[str, tuple[str, ...]] = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)

    def origin(self, entry: Entry) -> str:
        """A recording's path within the import."""
        return printable(entry.files[0].relative_to(self.root).as_posix())

    def warnings_about_missing_rows(self) -> list[str]:
        """Return the lines of `warnings` that are about `files_without_row`, one for each file."""
        return [
            f"{origin}: it has no row in the sheet, so it has no label from it." for origin in self.files_without_row
        ]


def survey(root: Path, options: ImportOptions, only: Path | None = None) -> Plan:
    """List the recordings under `root`, or the one in `only`, with nothing known about them yet."""
    plan = Plan(root, [], [], options)
    for folder, folders, names in os.walk(root, onerror=lambda error: plan.skipped.append(_unlisted(error))):
        folders[:] = [] if only else sorted(name for name in folders if not _is_litter(name))
        plan.files += [Path(folder, name) for name in sorted(names) if not _is_litter(name)]
        if len(plan.files) > MOST_FILES:
            raise FormatError(f"{root}: it holds over {MOST_FILES:,} files; import it in parts.")
    present = {(path.parent, path.name.casefold()): path for path in plan.files} | {
        (path.parent, path.name): path for path in plan.files
    }
    by_main = {path: Entry([path]) for path in plan.files if is_audio(path.name) and only in (None, path)}
    for path in plan.files:
        if only and path.stem != only.stem:
            continue
        if path.suffix.lower() == ".hea":
            _add_record(path, present, by_main, plan)
        elif path.suffix.lower() in _UNSUPPORTED:
            plan.skipped.append(f"{path}: this kind of file is not read here; convert or unpack it first.")
    used = {path for entry in by_main.values() for path in entry.files}
    stems = {path.stem.casefold() for path in by_main}
    by_main |= {
        path: Entry([path])
        for path in plan.files
        if only in (None, path) and path not in used and path != options.labels and _is_numeric(path, stems)
    }
    plan.entries = [by_main[path] for path in sorted(by_main)]
    beside = {entry.files[0].with_suffix(""): entry for entry in plan.entries}
    for path in plan.files:
        if path.suffix.lower() in READERS and path.with_suffix("") in beside:
            beside[path.with_suffix("")].annotations.append(path)
        elif only in (None, path) and path.suffix.lower() in READERS:
            plan.loose_annotations.append(path)
        elif only in (None, path) and path not in by_main and is_annotation_table(path):
            plan.annotation_tables.append(path)
    return plan


def printable(name: str) -> str:
    """File names may hold bytes that are no text."""
    return tidy(name.encode("utf-8", errors="replace").decode())


def _add_record(header: Path, present: dict[tuple[Path, str], Path], by_main: dict[Path, Entry], plan: Plan) -> None:
    try:
        found = {
            name: present.get((header.parent, name)) or present.get((header.parent, name.casefold()))
            for name in read_header(header).files
        }
    except (FormatError, OSError) as error:
        plan.warnings.append(str(error))
        return
    named = [path for path in found.values() if path]
    sound = next((path for path in named if path in by_main), None)
    others = [path for path in named if not is_audio(path.name)]
    missing = ", ".join(name for name, path in found.items() if not path)
    if not sound and not others:
        plan.skipped.append(f"{header}: its signal file {missing} is missing.")
        return
    if missing:
        plan.warnings.append(f"{header}: a channel's file is missing, so the other channels were taken alone.")
    if sound:
        by_main[sound].files += [header, *others]
    else:
        by_main[header] = Entry([header, *others])


def _is_numeric(path: Path, stems: set[str]) -> bool:
    """Whether it is a signal kept as numbers, and not states, a sheet of numbered files or a copy of a sound."""
    if path.suffix.lower() != ".csv":
        return (
            path.suffix.lower() in NUMERIC_SUFFIXES
            and "_StateAns" not in path.name
            and path.stem.casefold() not in stems
        )
    if not looks_like_signal(path):
        return False
    try:
        return not stems or not 2 * len(stems & {cell for _, cells in read_rows(path) for cell in cells[:1]}) >= len(
            stems
        )
    except FormatError:
        return True


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _LITTER


def _unlisted(error: OSError) -> str:
    return f"{error.filename}: the folder cannot be read ({error.strerror})."

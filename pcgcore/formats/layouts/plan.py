"""What a layout finds in a folder, before anything is read in full or stored."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotation_files import READERS
from pcgcore.formats.annotation_table import is_annotation_table
from pcgcore.formats.channels import is_audio
from pcgcore.formats.text import tidy
from pcgcore.formats.wfdb_records import read_header

_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_UNSUPPORTED = (".m4a", ".aac", ".wma", ".opus", ".edf", ".zip")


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
    layout: str = ""
    credit: str = ""
    skipped: list[str] = field(default_factory=list)  # each reads "file: reason."
    warnings: list[str] = field(default_factory=list)
    loose_annotations: list[Path] = field(default_factory=list)  # files with no recording beside them
    annotation_tables: list[Path] = field(default_factory=list)


def survey(root: Path, only: Path | None = None) -> Plan:
    """List the recordings under `root`, or the one in `only`, with nothing known about them yet."""
    plan = Plan(root, [], [])
    for folder, folders, names in os.walk(root, onerror=lambda error: plan.skipped.append(_unlisted(error))):
        folders[:] = [] if only else sorted(name for name in folders if not _is_litter(name))
        plan.files += [Path(folder, name) for name in sorted(names) if not _is_litter(name)]
    present = set(plan.files)
    by_main = {path: Entry([path]) for path in plan.files if is_audio(path.name) and only in (None, path)}
    for path in plan.files:
        if only and path.stem != only.stem:
            continue
        if path.suffix.lower() == ".hea":
            _add_record(path, present, by_main, plan)
        elif path.suffix.lower() in _UNSUPPORTED:
            plan.skipped.append(f"{path}: this kind of file is not read here; convert or unpack it first.")
    plan.entries = [by_main[path] for path in sorted(by_main)]
    beside = {entry.files[0].with_suffix(""): entry for entry in plan.entries}
    for path in plan.files:
        if path.suffix.lower() in READERS and path.with_suffix("") in beside:
            beside[path.with_suffix("")].annotations.append(path)
        elif only in (None, path) and path.suffix.lower() in READERS:
            plan.loose_annotations.append(path)
        elif only in (None, path) and is_annotation_table(path):
            plan.annotation_tables.append(path)
    return plan


def printable(name: str) -> str:
    """File names may hold bytes that are no text."""
    return tidy(name.encode("utf-8", errors="replace").decode())


def _add_record(header: Path, present: set[Path], by_main: dict[Path, Entry], plan: Plan) -> None:
    try:
        named = [header.parent / name for name in read_header(header).files]
    except (FormatError, OSError) as error:
        plan.warnings.append(str(error))
        return
    sound = next((path for path in named if path in by_main), None)
    others = [path for path in named if path in present and not is_audio(path.name)]
    missing = ", ".join(path.name for path in named if path not in present)
    if not sound and not others:
        plan.skipped.append(f"{header}: its signal file {missing} is missing.")
        return
    if missing:
        plan.warnings.append(f"{header}: a channel's file is missing, so the other channels were taken alone.")
    if sound:
        by_main[sound].files += [header, *others]
    else:
        by_main[header] = Entry([header, *others])


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _LITTER


def _unlisted(error: OSError) -> str:
    return f"{error.filename}: the folder cannot be read ({error.strerror})."

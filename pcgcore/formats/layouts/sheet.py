"""A folder of recordings with a label sheet."""

from collections import defaultdict
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.audio import AUDIO_SUFFIXES
from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.sheets import SheetRow, is_sheet, read_sheet
from pcgcore.formats.tables import TABLE_SUFFIXES
from pcgcore.formats.text import folded


def describe(plan: Plan, sheet: Path | None = None) -> bool:
    sheet = sheet or (_find_sheet(plan) if plan.entries else None)
    if sheet is None:
        return False
    plan.layout = "folder with a sheet"
    read = read_sheet(sheet)
    plan.warnings += read.warnings
    by_stem = defaultdict(list)
    for entry in plan.entries:
        by_stem[folded(entry.name)].append(entry)
    described: dict[Path, SheetRow] = {}
    for row in read.rows:
        named = row.values["file"]
        found = _closest(named, by_stem[_parts(named)[-1]]) if named else []
        if not found:
            plan.skipped.append(f"{named or '(no name)'}: it is on line {row.line} of {sheet}, but has no file.")
            continue
        if len(found) > 1:
            raise FormatError(f"{sheet}: {named!r} on line {row.line} fits {len(found)} files; add its folder.")
        earlier = described.setdefault(found[0].files[0], row)
        if _facts(earlier) != _facts(row):
            raise FormatError(f"{sheet}: lines {earlier.line} and {row.line} say different things about {named!r}.")
        found[0].fields.update(row.fields)
        for role in ("label", "patient", "source", "site"):
            setattr(found[0], role, row.values.get(role, ""))
    unlisted = [entry.files[0] for entry in plan.entries if entry.files[0] not in described]
    plan.warnings += [f"{path}: it has no row in the sheet, so it has no label." for path in unlisted]
    return True


def _find_sheet(plan: Plan) -> Path | None:
    beside = {entry.files[0].with_suffix("") for entry in plan.entries}  # a table named after a recording annotates it
    tables = [
        path for path in plan.files if path.suffix.lower() in TABLE_SUFFIXES and path.with_suffix("") not in beside
    ]
    tables = [path for path in tables if path not in plan.annotation_tables]
    sheets = [path for path in tables if is_sheet(path)]
    if len(sheets) > 1:
        raise FormatError(f"Both {sheets[0]} and {sheets[1]} look like the label sheet; choose one with --labels.")
    if not sheets:
        for path in tables:
            try:
                read_sheet(path)
            except FormatError as error:
                plan.warnings.append(f"{str(error).rstrip('.')}; it was not used.")
    return sheets[0] if sheets else None


def _facts(row: SheetRow) -> dict[str, str]:
    return {role: folded(value) for role, value in row.values.items() if role != "file"}


def _parts(name: str) -> list[str]:
    parts = folded(name).replace("\\", "/").split("/")
    stem, _, suffix = parts[-1].rpartition(".")
    return [*parts[:-1], stem if f".{suffix}" in (*AUDIO_SUFFIXES, ".hea", ".dat") else parts[-1]]


def _closest(name: str, candidates: list[Entry]) -> list[Entry]:
    """Of the files with the right stem, keep those that share the most folders, then the extension."""

    def likeness(entry: Entry) -> tuple[int, bool]:
        pairs = zip(reversed(_parts(name)), reversed(_parts(entry.files[0].as_posix())), strict=False)
        same = [ours == theirs for ours, theirs in pairs]
        return [*same, False].index(False), folded(name).endswith(entry.files[0].suffix.lower())

    best = max(map(likeness, candidates), default=None)
    return [entry for entry in candidates if likeness(entry) == best]

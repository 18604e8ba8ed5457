"""Recordings with a label sheet: which row is about which file."""

import re
from collections import defaultdict
from difflib import SequenceMatcher
from itertools import islice
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.sheets import Sheet, SheetRow, name_parts, read_sheet, sheet_rank, stem_of
from pcgcore.formats.tables import TABLE_SUFFIXES
from pcgcore.formats.text import folded

_MOST_SUGGESTIONS = 200  # each compares one name with every file that has no row


def describe(plan: Plan) -> bool:
    stems = {stem_of(entry.files[0].name) for entry in plan.entries}
    path = plan.options.labels or (_find_sheet(plan, stems) if plan.entries else None)
    if path is None:
        return False
    plan.layout, plan.sheet = "folder with a sheet", read_sheet(path, stems=stems, chosen=plan.options.columns)
    plan.warnings += plan.sheet.warnings
    by_file = "file" in plan.sheet.columns
    described = _by_file(plan, plan.sheet) if by_file else _by_patient(plan, plan.sheet)
    for entry in plan.entries:
        if row := described.get(id(entry)):
            entry.fields.update(row.fields)
            for role in ("label", "patient", "source", "site"):
                setattr(entry, role, row.values.get(role) or getattr(entry, role))
        else:
            plan.files_without_row.append(plan.origin(entry))
    plan.warnings += plan.warnings_about_missing_rows()
    return True


def _by_file(plan: Plan, sheet: Sheet) -> dict[int, SheetRow]:
    by_stem, origins = defaultdict(list), {plan.origin(entry): entry for entry in plan.entries}
    for entry in plan.entries:
        by_stem[stem_of(entry.files[0].name)].append(entry)
    described: dict[int, SheetRow] = {}
    lost = []
    for row in sheet.rows:
        named = plan.options.matches.get(row.values["file"], row.values["file"])
        found = [origins[named]] if named in origins else _closest(named, by_stem[stem_of(named)]) if named else []
        if len(found) > 1:
            examples = " and ".join(plan.origin(entry) for entry in found[:2])
            raise FormatError(
                f"{sheet.path}: {named!r} on line {row.line} fits {len(found)} files, such as {examples}; add its "
                f"folder."
            )
        if found:
            _claim(described, id(found[0]), row, sheet, named)
        else:
            lost.append(row)
    spare = {origin: stem_of(origin) for origin, entry in origins.items() if id(entry) not in described}
    for name in islice((row.values["file"] for row in lost if row.values["file"]), _MOST_SUGGESTIONS):
        if likely := _likeliest(stem_of(name), spare):
            plan.likely[name] = likely
            del spare[likely]
    for row in lost:
        hint = f"; it may be {plan.likely[name]}" if (name := row.values["file"]) in plan.likely else ""
        plan.rows_without_file.append(
            f"{name or '(no name)'}: it is on line {row.line} of {sheet.path}, but has no file{hint}."
        )
    return described


def _by_patient(plan: Plan, sheet: Sheet) -> dict[int, SheetRow]:
    """A file belongs to the patient that it already has, or whose ID stands whole in its path."""
    rows: dict[str, SheetRow] = {}
    for row in (row for row in sheet.rows if row.values["patient"]):
        _claim(rows, folded(row.values["patient"]), row, sheet, row.values["patient"])
    described: dict[int, SheetRow] = {}
    by_words = {_words(name): row for name, row in rows.items()}
    for entry in plan.entries:
        words = _words("/".join(name_parts(plan.origin(entry))))
        runs = (words[start:end] for start in range(len(words)) for end in range(start + 1, len(words) + 1))
        found = {run for run in ([_words(folded(entry.patient))] if entry.patient else runs) if run in by_words}
        found = {run for run in found if len(run) == max(map(len, found))}
        if len(found) > 1:
            names = " and ".join(sorted(by_words[run].values["patient"] for run in found))
            raise FormatError(
                f"{entry.files[0]}: it could belong to the patients {names}; say where the ID is with --pattern."
            )
        described |= {id(entry): by_words[run] for run in found}
    used = {row.line for row in described.values()}
    plan.rows_without_file += [
        f"{row.values['patient']}: it is on line {row.line} of {sheet.path}, but has no file."
        for row in rows.values()
        if row.line not in used
    ]
    return described


def _claim(rows: dict, key: object, row: SheetRow, sheet: Sheet, name: str) -> None:
    earlier = rows.setdefault(key, row)
    for role, value in earlier.values.items():
        if role != "file" and folded(value) != folded(row.values[role]):
            raise FormatError(
                f"{sheet.path}: lines {earlier.line} and {row.line} say different things about {name!r}: "
                f"its {role} is {value!r} and {row.values[role]!r}."
            )


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+|[^\W\d_]+", text))


def _find_sheet(plan: Plan, stems: set[str]) -> Path | None:
    others = {*plan.annotation_tables, *(path for entry in plan.entries for path in (*entry.files, *entry.annotations))}
    ranks = {
        path: sheet_rank(path, stems)
        for path in plan.files
        if path.suffix.lower() in TABLE_SUFFIXES and path not in others
    }
    best = [path for path, rank in ranks.items() if rank and rank == max(ranks.values())]
    if len(best) > 1:
        raise FormatError(f"Both {best[0]} and {best[1]} look like the label sheet; choose one with --labels.")
    plan.warnings += [
        f"{path}: this table was not used; to use it, name it with --labels." for path in ranks if path not in best
    ]
    return best[0] if best else None


def _closest(name: str, candidates: list[Entry]) -> list[Entry]:
    """Of the files with the right stem, keep those that share the most folders, then the extension."""

    def likeness(entry: Entry) -> tuple[int, bool]:
        pairs = zip(reversed(name_parts(name)), reversed(name_parts(entry.files[0].as_posix())), strict=False)
        same = [ours == theirs for ours, theirs in pairs]
        return [*same, False].index(False), folded(name).endswith(entry.files[0].suffix.lower())

    best = max(map(likeness, candidates), default=None)
    return [entry for entry in candidates if likeness(entry) == best]


def _likeliest(stem: str, spare: dict[str, str]) -> str | None:
    """Names that differ in separators or leading zeros, or else the most alike with the same numbers."""

    def numbers(name: str) -> list[str]:
        return [word.lstrip("0") for word in _words(name) if word.isdecimal()]

    def plain(name: str) -> str:
        return "".join(word.lstrip("0") for word in _words(name))

    own = numbers(stem)
    scores = {
        origin: SequenceMatcher(None, plain(stem), plain(other)).ratio()
        for origin, other in islice(spare.items(), 2000)
        if numbers(other)[: len(own)] == own
    }
    best = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    return (
        best[0] if best and scores[best[0]] >= 0.75 and (len(best) == 1 or scores[best[1]] < scores[best[0]]) else None
    )

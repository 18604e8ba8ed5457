"""The online appendix of PhysioNet 2016, which says where each clip came from and whom it is of."""

import re
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.grouping import COARSER, FINER, GROUPING
from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.tables import TABLE_SUFFIXES, read_rows

# Headings are compared by their letters alone, without what follows in brackets.
_RECORD = "challengerecordname"
_FIELDS = {"diagnosis": "diagnosis", "age": "Age", "gender": "Sex", "recordingstate": "Recording state"}
_SOURCE_A_NAME = re.compile(r"(C\d+)S\d+[a-z]?", re.IGNORECASE)


def add_appendix(plan: Plan) -> None:
    """Give each clip that the appendix lists its origin, as the patient ID, and what is known of the person.

    Copies of the appendix go by many names, so it is known by its heading "Challenge record name".
    """
    entries = {entry.name.lower(): entry for entry in plan.entries}
    signals = {path for entry in plan.entries for path in entry.files}
    found = False
    for path in plan.files:
        if path.suffix.lower() not in TABLE_SUFFIXES or path in signals:
            continue
        for row in _rows(path, plan):
            entry = entries.get(row[_RECORD].lower().removesuffix(".wav"))
            if entry:
                found = True
                _describe(entry, row)
    if not found and any(entry.source in ("a", "b", "e") for entry in plan.entries):
        plan.warnings.append(
            "annotations/Online Appendix_training set.csv: it was not found, so clips of one person cannot be kept "
            "in one fold. Add it from the download, and import again."
        )


def _rows(path: Path, plan: Plan) -> list[dict[str, str]]:
    """Return the rows by heading, or none if the table is not the appendix."""
    try:
        rows = [cells for _, cells in read_rows(path)]
    except FormatError as error:
        if "appendix" in path.name.lower():
            plan.warnings.append(f"{error} The recordings were imported without it.")
        return []
    for line, cells in enumerate(rows):
        headings = [_letters(cell) for cell in cells]
        if _RECORD in headings:
            return [{_RECORD: ""} | dict(zip(headings, row, strict=False)) for row in rows[line + 1 :]]
    return []


def _letters(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.partition("(")[0].lower())


def _describe(entry: Entry, row: dict[str, str]) -> None:
    subject, raw_record = _whole_number(row.get("subjectid", "")), _whole_number(row.get("rawrecord", ""))
    source_a_name = _SOURCE_A_NAME.fullmatch(row.get("originalrecordname", ""))
    if subject:
        entry.patient = f"{entry.source}-{subject}"
    elif raw_record:
        # Each class numbers its raw recordings from 1. One person may have several.
        normal = entry.label == "normal" if entry.label else _whole_number(row.get("class", "")) != "1"
        entry.patient = f"{entry.source}-{'N' if normal else 'A'}{raw_record}"
        entry.fields[GROUPING] = FINER
    elif source_a_name:
        # There are 60 of these numbers for 121 people.
        entry.patient = f"{entry.source}-{source_a_name[1].upper()}"
        entry.fields[GROUPING] = COARSER
    entry.site = row.get("transducersiteonbody", "") or entry.site
    for heading, name in _FIELDS.items():
        if row.get(heading):
            entry.fields[name] = row[heading]


def _whole_number(cell: str) -> str:
    """A spreadsheet may have saved 61 as 61.0 or 61,0."""
    return re.sub(r"[.,]0+$", "", cell)

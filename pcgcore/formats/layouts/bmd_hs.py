"""BMD-HS: one row for each patient, with a 0/1 column for each valve disease and eight recording columns."""

import re
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.tables import read_rows
from pcgcore.spans import COMBINED

CREDIT = "Labels: mHealth Lab, BUET, the BUET Multi-disease Heart Sound dataset."
_DISEASES = ("AS", "AR", "MR", "MS")
_NAME = re.compile(r"[A-Z]+_(\d+)_(sit|sup)_(Mit|Tri|Pul|Aor)")
_WORDS = {"sit": "sitting", "sup": "supine", "Mit": "mitral", "Tri": "tricuspid", "Pul": "pulmonary", "Aor": "aortic"}


def describe(plan: Plan) -> bool:
    tables = {path: rows for path in plan.files if path.suffix.lower() == ".csv" and (rows := _by_patient(path))}
    sheet = next((path for path, rows in tables.items() if {*_DISEASES, "N", "recording_1"} <= rows[0].keys()), None)
    if sheet is None:
        return False
    plan.layout, plan.credit = "BMD-HS", CREDIT
    about = {row["patient_id"]: row for path, rows in tables.items() if path != sheet for row in rows}
    unlisted = {entry.name: entry for entry in plan.entries}
    for found in plan.entries:
        if named := _NAME.match(found.name):
            found.patient = f"patient_{named[1]}"
            found.site = _WORDS[named[3]]
            found.fields["Posture"] = _WORDS[named[2]]
    for row in tables[sheet]:
        for name in (name for column, name in row.items() if column.startswith("recording_") and name):
            if entry := unlisted.pop(name, None) or _renamed(name, unlisted, plan):
                diseases = [disease for disease in _DISEASES if row.get(disease) == "1"]
                entry.label = COMBINED.join(diseases) or ("normal" if row.get("N") == "1" else "")
                entry.patient = row["patient_id"]
                entry.fields |= {
                    key: value for key, value in about.get(entry.patient, {}).items() if key != "patient_id"
                }
            else:
                plan.skipped.append(f"{name}: it is listed in {sheet}, but has no file.")
    plan.warnings += [f"{entry.files[0]}: it has no row in {sheet}, so it has no label." for entry in unlisted.values()]
    return True


def _by_patient(path: Path) -> list[dict[str, str]]:
    try:
        rows = [cells for _, cells in read_rows(path)]
    except FormatError:
        return []
    return (
        [dict(zip(rows[0], cells, strict=False)) for cells in rows[1:]] if rows and rows[0][0] == "patient_id" else []
    )


def _renamed(name: str, unlisted: dict[str, Entry], plan: Plan) -> Entry | None:
    """The name spells out patient, posture and site, so a lone file that begins with it is the one meant."""
    longer = [stem for stem in unlisted if stem.startswith(name) and _NAME.fullmatch(name)]
    if len(longer) != 1:
        return None
    plan.warnings.append(f"{unlisted[longer[0]].files[0]}: it was taken for {name}, which is listed but has no file.")
    return unlisted.pop(longer[0])

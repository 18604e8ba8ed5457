"""The MIT-BIH Arrhythmia Database: WFDB records 100 to 234, one person each but for 201 and 202."""

import re

from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.wfdb_records import read_header

CREDIT = "Beat and rhythm labels: Moody and Mark, the MIT-BIH Arrhythmia Database (ODC-By)."
# De Chazal et al. 2004 train on DS1 and test on DS2, and leave out the four paced records.
DS1 = tuple(
    map(
        str,
        (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
    )
)
PACED = ("102", "104", "107", "217")


def describe(plan: Plan) -> bool:
    records = [entry for entry in plan.entries if _is_record(entry)]
    if not records:
        return False
    plan.layout, plan.credit = "MIT-BIH", CREDIT
    for entry in [entry for entry in plan.entries if entry.files[0].parent.name == "x_mitdb"]:
        plan.skipped.append(f"{entry.files[0]}: the x_mitdb folder copies the start of a record.")
        plan.entries.remove(entry)
    for entry in records:
        entry.patient = "201" if entry.name == "202" else entry.name
        if about := re.search(rb"^# *(\d+)?\S* ([MF]) ", entry.files[0].read_bytes(), re.MULTILINE):
            entry.fields = {
                key: value.decode() for key, value in zip(("Age", "Sex"), about.groups(), strict=True) if value
            }
        entry.fields["Set"] = "DS1" if entry.name in DS1 else "paced" if entry.name in PACED else "DS2"
    return True


def _is_record(entry: Entry) -> bool:
    named = entry.files[0].suffix == ".hea" and re.fullmatch(r"[12]\d\d", entry.name)
    return bool(named) and read_header(entry.files[0]).record_line == ("2", "360", "650000")

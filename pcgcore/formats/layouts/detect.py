"""Find out how a folder is laid out."""

from pathlib import Path

from pcgcore.formats.layouts import bmd_hs, circor, folders, mitdb, physionet2016, sheet
from pcgcore.formats.layouts.plan import Plan, survey
from pcgcore.formats.text import folded

_LAYOUTS = (physionet2016.describe, circor.describe, mitdb.describe, bmd_hs.describe, sheet.describe, folders.describe)


def plan_import(path: Path, *, labels: Path | None = None) -> Plan:
    """Describe the recordings in a folder, or one file. A sheet in `labels` takes the place of detection."""
    plan = survey(path) if path.is_dir() else survey(path.parent, only=path)
    if not path.is_dir() and not labels:
        plan.layout = "one file"
    elif labels and labels.name.lower() == "reference.csv" and labels in plan.files and physionet2016.describe(plan):
        pass
    elif labels:
        sheet.describe(plan, labels)
    else:
        next((describe for describe in _LAYOUTS if describe(plan)), None)
    return plan


def unify_spellings(plan: Plan, known: dict[str, list[str]]) -> None:
    """Make values that differ only in case or spaces one, spelt as in `known` (by role) or as first seen."""
    for role in ("label", "patient", "source", "site"):
        spellings = {folded(value): value for value in known.get(role, [])}
        for entry in plan.entries:
            value = getattr(entry, role)
            setattr(entry, role, spellings.setdefault(folded(value), value))

"""Find out how a folder is laid out."""

from pathlib import Path

from pcgcore.formats.layouts import bmd_hs, circor, folders, mitdb, package, physionet2016, sheet
from pcgcore.formats.layouts.pattern import apply_pattern
from pcgcore.formats.layouts.plan import ImportOptions, Plan, survey
from pcgcore.formats.text import folded

_PUBLIC = (physionet2016.describe, circor.describe, mitdb.describe, bmd_hs.describe)
_OWN_SHEETS = ("reference.csv", "train.csv", "training_data.csv")  # which those layouts read in their own way


def plan_import(path: Path, options: ImportOptions) -> Plan:
    """Describe the recordings in a folder, or one file.

    A sheet comes before a pattern, and a pattern before a layout.
    """
    plan = survey(path, options) if path.is_dir() else survey(path.parent, options, only=path)
    own_sheet = (
        options.labels in plan.files and options.labels is not None and options.labels.name.lower() in _OWN_SHEETS
    )
    detect = path.is_dir() and not options.columns and (not options.labels or own_sheet)
    public = detect and any(describe(plan) for describe in _PUBLIC)
    public = public or (path.is_file() and not options.labels and mitdb.describe(plan))
    if options.pattern:
        plan.warnings += [f"{origin}: its name does not fit the pattern." for origin in apply_pattern(plan)]
    if not public and not ((path.is_dir() or options.labels) and sheet.describe(plan)):
        folders.describe(plan)
    if path.is_dir():
        package.describe(plan)
    return plan


def unify_spellings(plan: Plan, known: dict[str, list[str]]) -> None:
    """Make values that differ only in case or spaces one, spelt as in `known` (by role) or as first seen."""
    for role in ("label", "patient", "source", "site"):
        spellings = {_bare(value, role): value for value in known.get(role, [])}
        for entry in plan.entries:
            value = getattr(entry, role)
            setattr(entry, role, spellings.setdefault(_bare(value, role), value))


def _bare(value: str, role: str) -> str:
    return folded(value).replace(" ", "").removesuffix(".") if role == "label" else folded(value)

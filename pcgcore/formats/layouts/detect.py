"""Find out how a folder is laid out."""

from pathlib import Path

from pcgcore.formats.layouts import bmd_hs, circor, folders, mitdb, package, physionet2016, sheet
from pcgcore.formats.layouts.pattern import apply_pattern
from pcgcore.formats.layouts.plan import ENTRY_ROLES, ImportOptions, Plan, survey
from pcgcore.formats.text import folded

_PUBLIC_LAYOUTS = (physionet2016.describe, circor.describe, mitdb.describe, bmd_hs.describe)
_PUBLIC_SHEETS = ("reference.csv", "train.csv", "training_data.csv")  # which those layouts read in their own way


def plan_import(path: Path, options: ImportOptions) -> Plan:
    """Return the plan for importing the recordings in a folder, or one file.

    Where they disagree, a sheet overrules a pattern, and a pattern overrules a layout.
    """
    is_folder = path.is_dir()
    if is_folder:
        plan = survey(path, options)
        is_public = _may_be_public(plan) and any(describe(plan) for describe in _PUBLIC_LAYOUTS)
    else:
        plan = survey(path.parent, options, only=path)
        # Of the public datasets, only MIT-BIH can be recognised from one record.
        is_public = path.is_file() and not options.labels and mitdb.describe(plan)

    if options.pattern:
        for origin in apply_pattern(plan):
            plan.warnings.append(f"{origin}: its name does not fit the pattern.")

    if not is_public:
        may_have_sheet = is_folder or options.labels is not None
        has_sheet = may_have_sheet and sheet.describe(plan)
        if not has_sheet:
            folders.describe(plan)
    if is_folder:
        package.describe(plan)
    return plan


def unify_spellings(plan: Plan, known: dict[str, list[str]]) -> None:
    """Give one spelling to the entries' values that differ only in case or spaces.

    It is the spelling in `known`, which lists a dataset's values by role, or else the one that is seen first.
    """
    for role in ENTRY_ROLES:
        spellings = {_spelling_key(value, role): value for value in known.get(role, [])}
        for entry in plan.entries:
            value = getattr(entry, role)
            spelling = spellings.setdefault(_spelling_key(value, role), value)
            setattr(entry, role, spelling)


def _may_be_public(plan: Plan) -> bool:
    """A user who chooses columns, or a sheet other than the public dataset's own, wants it read as a plain sheet."""
    if plan.options.columns:
        return False
    labels = plan.options.labels
    return labels is None or (labels in plan.files and labels.name.lower() in _PUBLIC_SHEETS)


def _spelling_key(value: str, role: str) -> str:
    if role == "label":
        return folded(value).replace(" ", "").removesuffix(".")
    return folded(value)

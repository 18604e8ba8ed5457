"""The PhysioNet/CinC Challenge 2016: `training-a` to `training-f`, each with a REFERENCE.csv."""

from pathlib import Path

from pcgcore.formats.layouts.physionet2016_appendix import add_appendix
from pcgcore.formats.layouts.plan import Entry, Plan
from pcgcore.formats.tables import read_rows

CREDIT = "Labels and states: Liu et al. 2016, PhysioNet/CinC Challenge 2016 (PhysioNet open access)."
_LABELS = {"-1": "normal", "1": "abnormal"}


def describe(plan: Plan) -> bool:
    references = {path.parent: path for path in plan.files if path.name.lower() == "reference.csv"}
    if not references or not all(_is_reference(path) for path in references.values()):
        return False
    plan.layout, plan.credit = "PhysioNet 2016", CREDIT
    _drop_validation_copies(plan)
    # Beside the hand-corrected states, the full download has those of Springer's algorithm, named *_StateAns0.mat.
    states = {path.name.removesuffix("_StateAns.mat"): path for path in plan.files if path.suffix == ".mat"}
    labels = {folder: _labels(path, plan) for folder, path in references.items()}
    for entry in plan.entries:
        folder = entry.files[0].parent
        entry.label = labels.get(folder, {}).pop(entry.name.lower(), "")
        entry.source = folder.name.removeprefix("training-") if folder.name.startswith("training-") else ""
        entry.source = entry.source or (entry.name[0] if entry.name[1:].isdecimal() else "")
        entry.annotations += [states[entry.name]] if entry.name in states else []
    for folder, unused in labels.items():
        if folder.name != "validation":
            plan.skipped += [f"{name}: it is listed in {references[folder]}, but has no file." for name in unused]
    add_appendix(plan)
    _add_quality_labels(plan)
    return True


def _is_reference(path: Path) -> bool:
    """Another dataset may have a REFERENCE.csv of its own kind, which is an ordinary sheet."""
    codes = [_code(cells) for _, cells in read_rows(path)]
    return 2 * sum(code in _LABELS for code in codes) > len(codes) and not {"0", "2"} & set(codes)


def _code(cells: list[str]) -> str:
    return cells[1].replace("−", "-").removeprefix("+").removesuffix(".0") if len(cells) > 1 else ""


def _labels(path: Path, plan: Plan) -> dict[str, str]:
    labels = {}
    for line, cells in read_rows(path):
        if (code := _code(cells)) in _LABELS:
            labels[cells[0].lower().removesuffix(".wav")] = _LABELS[code]
        else:
            plan.warnings.append(f"{path}: line {line} was passed over, as its label is not -1 or 1.")
    return labels


def _drop_validation_copies(plan: Plan) -> None:
    training = {entry.name for entry in plan.entries if entry.files[0].parent.name != "validation"}
    kept: list[Entry] = []
    for entry in plan.entries:
        if entry.files[0].parent.name == "validation" and entry.name in training:
            plan.skipped.append(f"{entry.files[0]}: the validation folder copies a training record.")
        else:
            kept.append(entry)
    plan.entries = kept


def _add_quality_labels(plan: Plan) -> None:
    """The full download says which recordings its authors found too poor to read."""
    entries = {entry.name: entry for entry in plan.entries}
    for path in plan.files:
        if path.name.lower() in ("reference-sqi.csv", "reference_withsqi.csv"):
            for _, cells in read_rows(path):
                if len(cells) > 2 and cells[0] in entries:
                    entries[cells[0]].fields["reference quality"] = "poor" if cells[2] == "0" else "good"

"""One folder for each class."""

import os
from pathlib import Path

from pcgcore.formats.layouts.plan import Plan, printable

_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


def describe(plan: Plan) -> bool:
    """The class is the first folder in which the recordings' paths differ, passing over train and test."""
    parents = [entry.files[0].parent for entry in plan.entries]
    if not parents:
        return False
    shared = Path(os.path.commonpath(parents))
    for entry, parent in zip(plan.entries, parents, strict=True):
        folders = [name for name in parent.relative_to(shared).parts if name.lower() not in _SPLITS]
        entry.label = entry.label or (printable(folders[0]) if folders and not plan.options.pattern else "")
    plan.layout = "one folder for each class" if any(entry.label for entry in plan.entries) else "unlabelled files"
    plan.layout = "names read by a pattern" if plan.options.pattern else plan.layout
    return True

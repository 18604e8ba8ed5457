"""One folder for each class."""

import os
import re
from pathlib import Path

from pcgcore.formats.guesses import Guess
from pcgcore.formats.layouts.plan import Plan, printable

_PATIENT_FOLDER = re.compile(r"(patient|subject|participant|sub|pt)[ _-]?\d+", re.IGNORECASE)
_SPLIT_FOLDERS = {"train", "training", "test", "testing", "val", "valid", "validation"}


def describe(plan: Plan) -> bool:
    """Label the recordings by their folders, unless a pattern has read their names. Return whether there are any.

    The class is the first folder in which the recordings' paths differ, passing over those such as train and test.
    """
    if not plan.entries:
        return False
    if plan.options.pattern:
        plan.layout = "names read by a pattern"
        return True

    shared_folder = Path(os.path.commonpath([entry.files[0].parent for entry in plan.entries]))
    for entry in plan.entries:
        folders = entry.files[0].parent.relative_to(shared_folder).parts
        class_folders = [name for name in folders if name.lower() not in _SPLIT_FOLDERS]
        patient_folders = [name for name in class_folders if _PATIENT_FOLDER.fullmatch(name)]
        class_folders = [name for name in class_folders if name not in patient_folders]
        if patient_folders and not entry.patient:
            entry.patient = printable(patient_folders[0])
            if all(guess.what != "patient" for guess in plan.guesses):
                why = "a folder with such a name is a patient's, and no class"
                plan.guesses.append(Guess("patient", f"{entry.patient} for {plan.origin(entry)}", why))
        if class_folders and not entry.label:
            entry.label = printable(class_folders[0])
    is_labelled = any(entry.label for entry in plan.entries)
    plan.layout = "one folder for each class" if is_labelled else "unlabelled files"
    return True

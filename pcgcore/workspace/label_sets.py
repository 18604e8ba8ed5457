"""The labels that a dataset's annotators are offered."""

from collections.abc import Mapping, Sequence

from db import annotations
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import folded, tidy
from pcgcore.spans import NOISE, STATES
from pcgcore.workspace.access import open_dataset
from pcgcore.workspace.datasets import change_settings, get_dataset
from pcgcore.workspace.models import settings_of
from pcgcore.workspace.store import Workspace, transaction

DIAGNOSES = "diagnoses"
PRESETS = {
    DIAGNOSES: ("normal", "abnormal"),
    "events": ("murmur", "S3", "S4", "click", "rub"),
    "noise": (NOISE,),
    "beats": ("N", "V", "A", "L", "R", "F", "/", "Q"),
    "rhythm": ("N", "AFIB", "AFL", "SVTA", "VT", "B", "T", "P"),
}
ECG_EVENTS = ("ST change", "pause", "block")  # in place of the preset events, where there is no sound
RHYTHMS = {
    **{"N": "normal sinus rhythm", "AFIB": "atrial fibrillation", "AFL": "atrial flutter", "P": "paced rhythm"},
    **{"SVTA": "supraventricular tachyarrhythmia", "VT": "ventricular tachycardia"},
    **{"B": "ventricular bigeminy", "T": "ventricular trigeminy"},
}
MURMUR = {  # as in CirCor
    "timing": (
        "Early-systolic",
        "Mid-systolic",
        "Late-systolic",
        "Holosystolic",
        "Early-diastolic",
        "Mid-diastolic",
        "Holodiastolic",
    ),
    "shape": ("Crescendo", "Decrescendo", "Diamond", "Plateau"),
    "pitch": ("Low", "Medium", "High"),
    "quality": ("Blowing", "Harsh", "Musical"),
    "grade": ("I/VI", "II/VI", "III/VI", "IV/VI", "V/VI", "VI/VI", "I/IV", "II/IV", "III/IV", "IV/IV"),
}


def label_set(workspace: Workspace, dataset_id: int) -> dict[str, tuple[str, ...]]:
    """Until a dataset has its own list of diagnoses, they are those in use, or else the preset."""
    with transaction(workspace) as session:
        used = tuple(sorted(annotations.labels_in_use(session, open_dataset(session, dataset_id).id), key=str.casefold))
    usual = used if len(used) > 1 else tuple(dict.fromkeys((*used, *PRESETS[DIAGNOSES])))
    return PRESETS | {DIAGNOSES: usual} | settings_of(workspace, dataset_id).labels | {"states": STATES}


def set_labels(workspace: Workspace, dataset: str, labels: Mapping[str, Sequence[str]]) -> None:
    """Replace the labels offered for "diagnoses" or a tier. An empty list brings back the preset. No mark changes."""
    own = dict(get_dataset(workspace, dataset).settings.labels)
    for name, given in labels.items():
        if name not in PRESETS:
            raise WorkspaceError(f"Labels can be set for {', '.join(PRESETS)}, not for {name!r}.")
        own[name] = tuple({folded(label): tidy(label) for label in given if tidy(label)}.values())
        if any(len(label) > 200 for label in own[name]):
            raise WorkspaceError("A label may have 200 characters at most.")
    change_settings(workspace, dataset, {"labels": {name: given for name, given in own.items() if given}})

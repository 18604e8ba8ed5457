"""The labels that a dataset's annotators are offered."""

from collections.abc import Mapping, Sequence

from db import annotations
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.metrics import class_order
from pcgcore.formats.text import folded, tidy
from pcgcore.spans import NOISE, STATES
from pcgcore.workspace.annotations.blind_mode import is_blind
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.lookup import change_settings, get_dataset
from pcgcore.workspace.datasets.settings import settings_of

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
    """Until a dataset has its own list of diagnoses, they are the imported classes, or else the preset.

    Those that people type follow, so that no key changes its meaning. In blind mode, only one's own do.
    """
    settings, blind = settings_of(workspace, dataset_id), is_blind(workspace, dataset_id)
    with transaction(workspace) as session:
        imported = class_order(set(annotations.labels_in_use(session, dataset_id, annotations.IMPORT)))
        typed = annotations.labels_in_use(session, dataset_id, annotations.PERSON, workspace.author if blind else "")
        typed += [] if blind else annotations.labels_in_use(session, dataset_id, annotations.FINAL)
    if len(imported) < 2:  # a single class is every recording's label
        spelt = {folded(label): label for label in imported}
        imported = (*(spelt.get(label, label) for label in PRESETS[DIAGNOSES]), *(() if blind else imported))
    usual: dict[str, str] = {}
    for label in (*imported, *typed):
        usual.setdefault(folded(label), label)
    return PRESETS | {DIAGNOSES: tuple(usual.values())} | settings.labels | {"states": STATES}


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

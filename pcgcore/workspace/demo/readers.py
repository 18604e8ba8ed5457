"""Two simulated readers, who give the demo's Team and Adjudicate pages something to show."""

import numpy as np

from pcgcore.spans import Span
from pcgcore.workspace.annotations.edits import annotate
from pcgcore.workspace.core.store import Workspace, as_owner
from pcgcore.workspace.datasets.automatic_marks import automatic_marks
from pcgcore.workspace.datasets.lookup import get_recording, list_recordings
from pcgcore.workspace.datasets.recordings import Recording

READERS = ("Simulated reader A", "Simulated reader B")
_PATIENTS_READ = 10
_PHASE_OF = {"AS": "systole", "MR": "systole", "AR": "diastole", "MS": "diastole"}
_FINDING_OF = {"systole": "systolic", "diastole": "diastolic", "": "none"}
_TAKEN_FOR = {"AS": "MR", "MR": "AS", "AR": "MS", "MS": "AR"}


def simulate_readers(workspace: Workspace, dataset: str) -> None:
    """Have both read the last patients. The first mistakes one murmur in three for another, and misses some.

    The second reads last and is always right, so the labels that count stay the true ones.
    """
    rng = np.random.default_rng(0)
    first, second = (as_owner(workspace).as_author(name) for name in READERS)
    patients = list(list_recordings(workspace, dataset, labels_from="imported").groupby("patient"))
    for place, (_, sites) in enumerate(patients[-_PATIENTS_READ:]):
        diagnosis = sites["label"].iloc[0]
        phase = _PHASE_OF.get(diagnosis, "")
        recordings = [get_recording(workspace, dataset, name) for name in sites["recording"]]
        for recording in recordings:
            _read_site(first, recording, "" if rng.random() < 0.15 else phase, rng)
            _read_site(second, recording, phase, rng)
        first_opinion = _TAKEN_FOR.get(diagnosis, diagnosis) if place % 3 == 0 else diagnosis
        annotate(first, recordings[0], "label", first_opinion, whole_patient=True)
        annotate(second, recordings[0], "label", diagnosis, whole_patient=True)


def _read_site(reader: Workspace, recording: Recording, phase: str, rng: np.random.Generator) -> None:
    """Mark a murmur in most of each systole or diastole, or none if `phase` is ""."""
    murmurs = []
    for state in automatic_marks(reader, recording)["states"]:
        if state.label == phase:
            late_start, early_end = rng.uniform(0, 0.2, 2) * (state.end - state.start)
            murmurs.append(Span(state.start + int(late_start), state.end - int(early_end), "murmur"))
    annotate(reader, recording, "events", murmurs)
    annotate(reader, recording, "finding", _FINDING_OF[phase])

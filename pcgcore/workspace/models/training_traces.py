"""What a model keeps of its training recordings, so that an evaluation can recognise them in any copy.

It keeps each file's hash and the fingerprints of its sound, and no name or patient ID.
"""

from collections.abc import Sequence

import numpy as np

from db import catalog
from pcgcore.numerics.arrays import Ints, Mask
from pcgcore.parallel.pool import Progress, gather
from pcgcore.quality.duplicates import shared_with
from pcgcore.weights import Weights
from pcgcore.workspace.core.access import access_in
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.duplicates import stored_fingerprints
from pcgcore.workspace.datasets.lookup import all_recordings, list_datasets
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.models.model_files import Model

_MICROSECONDS = np.array([100, 1, 1, 1, 1])  # positions are kept in tenths of a millisecond, to fit 32 bits


def traces_of(recordings: Sequence[Recording], progress: Progress) -> Weights:
    """Return the arrays for a model's section "traces"."""
    prints = _fingerprints(recordings, progress)
    return {
        "digests": np.array([recording._digest for recording in recordings], dtype="S64"),
        "anchors": np.array([len(table) for table in prints]),
        "fingerprints": (np.concatenate(prints) // _MICROSECONDS).astype(np.uint32),
    }


def training_traces(workspace: Workspace, model: Model, progress: Progress) -> Weights:
    """Return a model's traces. One that is too old to have any gets those of its dataset, if that is here."""
    traces = model.part("traces")
    dataset = model.card.task.dataset
    if not traces and dataset in [known.name for known in list_datasets(workspace)]:
        return traces_of(all_recordings(workspace, dataset), progress)
    return traces


def in_training(traces: Weights, recordings: Sequence[Recording], progress: Progress) -> Mask:
    """Say which recordings are, or share audio with, one that the model was trained on."""
    same_file = np.isin([recording._digest for recording in recordings], traces["digests"].astype(str))
    known = np.split(traces["fingerprints"].astype(np.int64) * _MICROSECONDS, np.cumsum(traces["anchors"])[:-1])
    return same_file | shared_with(known, _fingerprints(recordings, progress))


def training_patients(workspace: Workspace, traces: Weights) -> set[str]:
    """Return the patient IDs under which this workspace holds the model's training recordings."""
    with transaction(workspace) as session:
        copies = catalog.copies_of(session, traces["digests"].astype(str).tolist())
        return {row.patient for row in copies if row.patient and access_in(session).sees([row.dataset_id])}


def _fingerprints(recordings: Sequence[Recording], progress: Progress) -> list[Ints]:
    return gather(stored_fingerprints, recordings, progress=progress, message="Looking for duplicates", batch=100)

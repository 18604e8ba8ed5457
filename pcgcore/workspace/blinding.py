"""Blind mode: an annotator sees nothing that gives a label away."""

import hashlib
from dataclasses import replace

import pandas as pd

from pcgcore.workspace.datasets import Dataset, list_recordings
from pcgcore.workspace.labels import ONE_PERSON
from pcgcore.workspace.models import settings_of
from pcgcore.workspace.recordings import Recording, recording_by_id
from pcgcore.workspace.store import Workspace


def is_blind(workspace: Workspace, dataset_id: int) -> bool:
    return settings_of(workspace, dataset_id).blind


def alias(number: int) -> str:
    """Sorting by it also shuffles the recordings, whose own order may follow their classes."""
    return f"case {hashlib.sha256(str(number).encode()).hexdigest()[:10]}"


def visible_recordings(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """`list_recordings`, but in blind mode with aliases, the author's own labels, and no patient or source."""
    if not is_blind(workspace, dataset.id):
        return list_recordings(workspace, dataset.name)
    table = list_recordings(workspace, dataset.name, labels_from=ONE_PERSON + workspace.author)
    return table.assign(recording=table["id"].map(alias), patient="", source="").sort_values(
        "recording", ignore_index=True
    )


def visible_recording(workspace: Workspace, number: int) -> Recording:
    recording = recording_by_id(workspace, number)
    if is_blind(workspace, recording._dataset_id):
        return replace(recording, name=alias(number), patient="", source="", fields={})
    return recording

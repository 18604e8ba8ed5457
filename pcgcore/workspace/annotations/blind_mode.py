"""Blind mode: an annotator sees nothing that gives a label away."""

import pandas as pd
from sqlalchemy.orm import Session

from db import models
from db.memo import remembered
from pcgcore.workspace.core.access import Right, access_in, open_dataset
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.label_policies import LATEST, ONE_PERSON
from pcgcore.workspace.datasets.lookup import Dataset
from pcgcore.workspace.datasets.recordings import Recording, alias, disguised, recording_by_id
from pcgcore.workspace.datasets.table import recordings_table


def is_blind(workspace: Workspace, dataset_id: int) -> bool:
    """Blind mode is for those who can annotate."""
    with transaction(workspace) as session:
        return _hides(session, open_dataset(session, dataset_id))


def is_blinded(workspace: Workspace, dataset_id: int) -> bool:
    """Whether the account cannot lift blind mode."""
    with transaction(workspace) as session:
        return access_in(session).is_blinded(open_dataset(session, dataset_id))


def visible_recordings(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """`list_recordings`, but in blind mode with aliases, the author's own labels, and no patient or source."""
    with transaction(workspace) as session:
        if not _hides(session, row := open_dataset(session, dataset.id)):
            return recordings_table(session, row, LATEST)
        table = recordings_table(session, row, ONE_PERSON + workspace.author)
        aliases = remembered(session, ("aliases", row.id), lambda: table["id"].map(alias).sort_values())
    return table.assign(recording=aliases, patient="", source="").loc[aliases.index].reset_index(drop=True)


def visible_recording(workspace: Workspace, number: int) -> Recording:
    recording = recording_by_id(workspace, number)
    return disguised(recording) if is_blind(workspace, recording._dataset_id) else recording


def _hides(session: Session, dataset: models.Dataset) -> bool:
    return bool(dataset.settings.get("blind")) and access_in(session).may(Right.ANNOTATE)

"""Datasets, and the table of their recordings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from db import catalog, models
from db.memo import remembered
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import tidy
from pcgcore.workspace.core.access import access_in, open_dataset
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.label_policies import LATEST
from pcgcore.workspace.datasets.recordings import Recording, from_row
from pcgcore.workspace.datasets.settings import Settings, check_settings
from pcgcore.workspace.datasets.table import recordings_table


@dataclass(frozen=True)
class Dataset:
    id: int
    name: str
    recordings: int
    seconds: float
    synthetic: bool
    credit: str
    settings: Settings

    @property
    def title(self) -> str:
        return dataset_title(self.name, self.synthetic)


def dataset_title(name: str, synthetic: bool) -> str:
    return f"{name} (synthetic)" if synthetic else name


def list_datasets(workspace: Workspace) -> list[Dataset]:
    """Oldest first, and only those that the account has access to."""
    with transaction(workspace) as session:
        return _visible(session)


def get_dataset(workspace: Workspace, name: str) -> Dataset:
    with transaction(workspace) as session:
        number = find_dataset(session, name).id
        return next(dataset for dataset in _visible(session) if dataset.id == number)


def configure(
    workspace: Workspace,
    dataset: str,
    *,
    segmenter: str | None = None,
    screener: str | None = None,
    poor_below: float | None = None,
    blind: bool | None = None,
) -> Settings:
    """Change a dataset's segmenter, screener, threshold for poor quality or blind mode, and return its settings."""
    given = {"segmenter": segmenter, "screener": screener, "poor_below": poor_below, "blind": blind}
    return change_settings(workspace, dataset, {name: value for name, value in given.items() if value is not None})


def change_settings(workspace: Workspace, dataset: str, changes: dict[str, Any]) -> Settings:
    with transaction(workspace, write=True) as session:
        row = find_dataset(session, dataset)
        check_settings(workspace, settings := Settings.model_validate(row.settings | changes))
        if (stored := settings.model_dump(mode="json", exclude_unset=True)) != row.settings:
            row.settings = stored
            note(session, "configure", row.name, ", ".join(f"{key} = {stored[key]}" for key in changes))
    return settings


def list_recordings(
    workspace: Workspace, dataset: str, *, fields: bool = False, labels_from: str = LATEST
) -> pd.DataFrame:
    """Return one row for each recording. `label` and `verdict` are a person's where one was given.

    Missing text is "". With `fields`, the other columns that were imported follow.
    """
    with transaction(workspace) as session:
        return recordings_table(session, find_dataset(session, dataset, unblinded=True), labels_from, fields=fields)


def get_recording(workspace: Workspace, dataset: str, name: str) -> Recording:
    with transaction(workspace) as session:
        row = catalog.recording_named(session, find_dataset(session, dataset, unblinded=True).id, name)
    if row is None:
        raise WorkspaceError(f"There is no recording {name!r} in {dataset!r}.")
    return from_row(workspace, row)


def all_recordings(workspace: Workspace, dataset: str) -> list[Recording]:
    with transaction(workspace) as session:
        number = find_dataset(session, dataset, unblinded=True).id
        return [from_row(workspace, row) for row in catalog.recordings_in(session, number)]


def find_dataset(session: Session, name: str, *, unblinded: bool = False) -> models.Dataset:
    """A dataset that the account has no access to is not there."""
    if (found := catalog.dataset_named(session, tidy(name))) and access_in(session).sees([found.id]):
        return open_dataset(session, found.id, unblinded=unblinded)
    known = ", ".join(repr(dataset.name) for dataset in _visible(session))
    raise WorkspaceError(f"There is no dataset {name!r}; " + (f"there is {known}." if known else "import one first."))


def unused_name(session: Session, name: str) -> str:
    if catalog.dataset_named(session, name := checked_name(name)):
        raise WorkspaceError(f"There is a dataset {name!r} already; choose another name.")
    return name


def checked_name(name: str) -> str:
    name = tidy(name)
    if not 0 < len(name) <= 100 or not name.isprintable():
        raise WorkspaceError("A dataset's name must be 1 to 100 printable characters.")
    return name


def _visible(session: Session) -> list[Dataset]:
    def read() -> list[Dataset]:
        return [
            Dataset(row.id, row.name, count, seconds, row.synthetic, row.credit, Settings.model_validate(row.settings))
            for row, count, seconds in catalog.datasets_with_sizes(session)
        ]

    return [dataset for dataset in remembered(session, "datasets", read) if access_in(session).sees([dataset.id])]

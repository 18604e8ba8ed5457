"""Datasets, and the table of their recordings."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from sqlalchemy.orm import Session

from db import catalog, models
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import tidy
from pcgcore.quality.verdict import verdict_of
from pcgcore.workspace.labels import LATEST, ONE_PERSON, values_that_count
from pcgcore.workspace.models import Settings, check_settings
from pcgcore.workspace.recordings import Recording, from_row
from pcgcore.workspace.store import Workspace, transaction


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
    with transaction(workspace) as session:
        rows = catalog.datasets_with_sizes(session)
    return [
        Dataset(row.id, row.name, count, seconds, row.synthetic, row.credit, Settings.model_validate(row.settings))
        for row, count, seconds in rows
    ]


def get_dataset(workspace: Workspace, name: str) -> Dataset:
    with transaction(workspace) as session:
        number = find_dataset(session, name).id
    return next(dataset for dataset in list_datasets(workspace) if dataset.id == number)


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
        row.settings = settings.model_dump(mode="json", exclude_unset=True)
    return settings


def list_recordings(
    workspace: Workspace, dataset: str, *, fields: bool = False, labels_from: str = LATEST
) -> pd.DataFrame:
    """Return one row for each recording. `label` and `verdict` are a person's where one was given.

    Missing text is "". With `fields`, the other columns that were imported follow.
    """
    with transaction(workspace) as session:
        found = find_dataset(session, dataset)
        number, poor_below = found.id, Settings.model_validate(found.settings).poor_below
        rows = catalog.overview(session, number)
        labels = values_that_count(session, number, "label", labels_from)
        overrides = values_that_count(
            session, number, "quality", labels_from if labels_from.startswith(ONE_PERSON) else LATEST
        )
        extra = catalog.fields_in(session, number) if fields else {}
    columns = ["id", "recording", "patient", "source", "site", "kind", "sample_rate", "length", "quality", "reason"]
    table = pd.DataFrame(map(tuple, rows), columns=columns).fillna({"reason": ""})
    automatic = ["" if row.score is None else verdict_of(row.score, poor_below) for row in rows]
    table["automatic_verdict"] = automatic
    strict = (table["automatic_verdict"] == "poor") & table["reason"].astype(str).str.startswith("Clear")
    table.loc[strict, "reason"] = "Its score is under this dataset's threshold"
    table["label"] = [labels.get(number, "") for number in table["id"].tolist()]
    table["verdict"] = [overrides.get(row.id, verdict) for row, verdict in zip(rows, automatic, strict=True)]
    table["overridden"] = table["id"].isin(overrides)
    table["seconds"] = table["length"] / table["sample_rate"]
    table["quality"] = table["quality"].astype(float)
    first = ["recording", "patient", "source", "label", "sample_rate", "seconds", "quality", "verdict"]
    table = table[[*first, "reason", "automatic_verdict", "overridden", "site", "kind", "id"]]
    if fields:
        others = pd.DataFrame([extra[number] for number in table["id"]]).fillna("")
        table = table.join(others.rename(columns={name: f"{name} (imported)" for name in table.columns}))
    return table


def get_recording(workspace: Workspace, dataset: str, name: str) -> Recording:
    with transaction(workspace) as session:
        row = catalog.recording_named(session, find_dataset(session, dataset).id, name)
    if row is None:
        raise WorkspaceError(f"There is no recording {name!r} in {dataset!r}.")
    return from_row(workspace, row)


def all_recordings(workspace: Workspace, dataset: str) -> list[Recording]:
    with transaction(workspace) as session:
        return [from_row(workspace, row) for row in catalog.recordings_in(session, find_dataset(session, dataset).id)]


def find_dataset(session: Session, name: str) -> models.Dataset:
    if found := catalog.dataset_named(session, tidy(name)):
        return found
    known = ", ".join(repr(row[0].name) for row in catalog.datasets_with_sizes(session))
    raise WorkspaceError(f"There is no dataset {name!r}; " + (f"there is {known}." if known else "import one first."))


def checked_name(name: str) -> str:
    name = tidy(name)
    if not 0 < len(name) <= 100 or not name.isprintable():
        raise WorkspaceError("A dataset's name must be 1 to 100 printable characters.")
    return name

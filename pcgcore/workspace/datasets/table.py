"""A dataset as one table. What only an import or a screening changes is read once, and labels are laid over it."""

import pandas as pd
from sqlalchemy.orm import Session

from db import catalog, models
from db.memo import remembered
from pcgcore.evaluation.covariates import choose_covariates
from pcgcore.formats.grouping import GROUPING, grouping_of
from pcgcore.formats.text import folded
from pcgcore.quality.verdict import verdict_of
from pcgcore.workspace.datasets.label_policies import LATEST, ONE_PERSON, values_that_count
from pcgcore.workspace.datasets.settings import Settings

_COLUMNS = [
    *("recording", "patient", "source", "label", "sample_rate", "seconds", "quality", "verdict"),
    *("reason", "automatic_verdict", "overridden", "site", "kind", "id"),
]


def recordings_table(session: Session, dataset: models.Dataset, policy: str, *, fields: bool = False) -> pd.DataFrame:
    steady = remembered(session, ("overview", dataset.id), lambda: _steady(session, dataset))
    labels = values_that_count(session, dataset.id, "label", policy)
    overrides = values_that_count(session, dataset.id, "quality", policy if policy.startswith(ONE_PERSON) else LATEST)
    ids = steady["id"].tolist()
    table = steady.assign(label=[labels.get(number, "") for number in ids], overridden=steady["id"].isin(overrides))
    table["verdict"] = table["automatic_verdict"].copy()
    if overrides:
        table.loc[table["overridden"], "verdict"] = table.loc[table["overridden"], "id"].map(overrides)
    if not fields:
        return table[_COLUMNS].copy()
    return table[_COLUMNS].join(remembered(session, ("fields", dataset.id), lambda: _fields(session, dataset, ids)))


def covariates_of(table: pd.DataFrame, label_field: str = "label") -> tuple[pd.DataFrame, list[str]]:
    """Return, as text, the columns of a table of recordings that could give the label away without the sound.

    Also return the names of those that were left out because they restate the label.
    """
    imported = table.drop(columns=[*_COLUMNS, "part", "group"], errors="ignore").astype(str)
    built_in = {
        "site": table["site"],
        "sample rate": table["sample_rate"].map("{:g}".format),
        "duration": table["seconds"].map("{:.1f}".format),
    }
    columns = imported.rename(columns={name: f"{name} (imported)" for name in built_in}).assign(**built_in)
    covariates, restating = choose_covariates(columns, table["label"], label_field)
    return columns[covariates], restating


def groupings_in(table: pd.DataFrame) -> pd.Series:
    """Return, for each recording, whether its patient ID is "coarser" or "finer" than a patient, or else ""."""
    for name in table.columns:
        if folded(name) == GROUPING:
            return table[name].map(grouping_of).where(table["patient"] != "", "")
    return pd.Series("", table.index)


def _steady(session: Session, dataset: models.Dataset) -> pd.DataFrame:
    rows, poor_below = catalog.overview(session, dataset.id), Settings.model_validate(dataset.settings).poor_below
    columns = ["id", "recording", "patient", "source", "site", "kind", "sample_rate", "length", "quality", "reason"]
    table = pd.DataFrame(map(tuple, rows), columns=columns).fillna({"reason": ""})
    table["automatic_verdict"] = ["" if score is None else verdict_of(score, poor_below) for *_, score, _ in rows]
    strict = (table["automatic_verdict"] == "poor") & table["reason"].astype(str).str.startswith("Clear")
    table.loc[strict, "reason"] = "Its score is under this dataset's threshold"
    return table.assign(seconds=table["length"] / table["sample_rate"], quality=table["quality"].astype(float))


def _fields(session: Session, dataset: models.Dataset, ids: list[int]) -> pd.DataFrame:
    extra = catalog.fields_in(session, dataset.id)
    others = pd.DataFrame([extra[number] for number in ids]).fillna("")
    return others.rename(columns={name: f"{name} (imported)" for name in _COLUMNS})

"""Judge the quality of a dataset's recordings. Screening marks; it never deletes."""

from functools import partial
from typing import Any

import pandas as pd

from db import catalog, models
from db.memo import remembered
from pcgcore.errors import PcgError, TaskError
from pcgcore.parallel.pool import Progress, batches, silent
from pcgcore.quality.indices import INDICES
from pcgcore.quality.readable import quality_of
from pcgcore.quality.screeners import screener_weights, train_screener
from pcgcore.quality.verdict import VERDICTS, Quality
from pcgcore.workspace.core.cache import code_version, weights_version
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.lookup import all_recordings, find_dataset, get_dataset, list_recordings
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.datasets.trained_weights import keep_model, locate

LEAST_VERDICTS = 5
_NOTABLE_SHIFT = 0.03  # in a class's share of the dataset
_NOTABLE_GAP = 0.1  # between the shares that two classes or sources lose


def screen(workspace: Workspace, dataset: str, *, progress: Progress = silent) -> dict[str, int]:
    """Screen what the dataset's screener has not yet seen, and return the number of recordings with each verdict."""
    return perform(workspace, start_screening(workspace, dataset, background=False), work, progress)


def start_screening(workspace: Workspace, dataset: str, *, background: bool = True) -> Job:
    name = get_dataset(workspace, dataset).name
    return submit(workspace, "screen", f"Screen {name}", {"dataset": name}, background=background)


def quality_indices(workspace: Workspace, dataset: str) -> pd.DataFrame:
    """Return one column for each index, by recording ID."""

    def read() -> pd.DataFrame:
        rows = catalog.screenings_in(session, number)
        return pd.DataFrame([row.indices for row in rows], index=[row.recording_id for row in rows])

    with transaction(workspace) as session:
        number = find_dataset(session, dataset).id
        return remembered(session, ("indices", number), read).copy()


def refit_screener(workspace: Workspace, dataset: str) -> str:
    """Fit the published KNN to people's "good" and "poor" verdicts, and return its name for `configure`."""
    table = list_recordings(workspace, dataset).set_index("id")
    indices = quality_indices(workspace, dataset).reindex(columns=list(INDICES)).dropna()
    verdicts = table.loc[table["overridden"] & table.index.isin(indices.index), "verdict"]
    verdicts = verdicts[verdicts != "doubtful"]
    good, poor = int((verdicts == "good").sum()), int((verdicts == "poor").sum())
    if min(good, poor) < LEAST_VERDICTS:
        raise TaskError(
            f"Refitting needs your own verdict on {LEAST_VERDICTS} good and {LEAST_VERDICTS} poor screened recordings; "
            f"there are {good} and {poor}."
        )
    rows = indices.loc[verdicts.index].to_dict("records")
    return keep_model(workspace, "screener", train_screener("knn", rows, (verdicts == "good").tolist()))


def rejected_shares(table: pd.DataFrame, dropped: pd.Series, column: str) -> pd.DataFrame:
    """For each label or source: how many there are, how many would be dropped, and that share."""
    known = table[column] != ""
    return dropped[known].groupby(table.loc[known, column]).agg(recordings="size", dropped="sum", share="mean")


def balance_warnings(table: pd.DataFrame, dropped: pd.Series) -> list[str]:
    """Say so if dropping these recordings falls unevenly on the classes or the sources."""
    warnings = []
    for column, noun in (("label", "class"), ("source", "source")):
        shares = rejected_shares(table, dropped, column)
        kept = shares["recordings"] - shares["dropped"]
        if len(shares) < 2 or not kept.sum():
            continue
        before, after = shares["recordings"] / shares["recordings"].sum(), kept / kept.sum()
        sizeable = shares[shares["recordings"] >= min(5, shares["recordings"].nlargest(2).min())]
        most, least = sizeable["share"].idxmax(), sizeable["share"].idxmin()
        uneven = shares["share"][most] - shares["share"][least] >= _NOTABLE_GAP
        if shares["dropped"][most] >= 3 and (uneven or (before - after).abs().max() >= _NOTABLE_SHIFT):
            warnings.append(
                f"Screening shifts the balance: it drops {shares['share'][most]:.0%} of {noun} {most} but "
                f"{shares['share'][least]:.0%} of {noun} {least}, so {most} goes from {before[most]:.1%} to "
                f"{after[most]:.1%} of the recordings."
            )
    return warnings


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    dataset = get_dataset(workspace, arguments["dataset"])
    screener = locate(workspace, dataset.settings.screener)
    version = f"{dataset.settings.screener} {weights_version(screener_weights(screener))} {code_version()}"
    with transaction(workspace) as session:
        done = catalog.screened_by(session, dataset.id, version)
    waiting = [recording for recording in all_recordings(workspace, dataset.name) if recording.id not in done]
    judge = partial(_screening, screener=screener, version=version)
    for found in batches(judge, waiting, progress=progress, message="Screening", batch=min(100, 4 + len(waiting) // 4)):
        with transaction(workspace, write=True) as session:
            catalog.replace_screenings(session, [models.Screening(**columns) for columns in found])
    verdicts = list_recordings(workspace, dataset.name)["verdict"]
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}


def _screening(recording: Recording, *, screener: str, version: str) -> dict[str, Any]:
    try:
        quality = quality_of(recording.kind, recording.signals(), recording.rate, screener=screener)
    except PcgError as error:
        quality, version = Quality(0.0, "poor", str(error)), ""  # with no version, the next screening tries again
    found = {"score": quality.score, "reason": quality.reason, "indices": quality.indices}
    return {"recording_id": recording.id, "screener": version, **found}

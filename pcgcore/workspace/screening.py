"""Judge the quality of a dataset's recordings. Screening marks; it never deletes."""

from functools import partial
from typing import Any

import pandas as pd

from db import catalog, models
from pcgcore.errors import PcgError
from pcgcore.parallel import Progress, batches, silent
from pcgcore.quality.verdict import VERDICTS, Quality, assess
from pcgcore.workspace.cache import code_version
from pcgcore.workspace.datasets import all_recordings, find_dataset, list_recordings
from pcgcore.workspace.jobs import Job, perform, submit
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace, transaction


def screen(workspace: Workspace, dataset: str, *, progress: Progress = silent) -> dict[str, int]:
    """Screen what has not been screened by this version, and return the number of recordings with each verdict."""
    return perform(workspace, start_screening(workspace, dataset, background=False), work, progress)


def start_screening(workspace: Workspace, dataset: str, *, background: bool = True) -> Job:
    with transaction(workspace) as session:
        name = find_dataset(session, dataset).name
    return submit(workspace, "screen", f"Screen {name}", {"dataset": name}, background=background)


def quality_indices(workspace: Workspace, dataset: str) -> pd.DataFrame:
    """Return one column for each index, by recording ID."""
    with transaction(workspace) as session:
        rows = catalog.screenings_in(session, find_dataset(session, dataset).id)
    return pd.DataFrame([row.indices for row in rows], index=[row.recording_id for row in rows])


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    dataset, screener = arguments["dataset"], f"default {code_version()}"
    with transaction(workspace) as session:
        rows = catalog.screenings_in(session, find_dataset(session, dataset).id)
    done = {row.recording_id for row in rows if row.screener == screener}
    waiting = [recording for recording in all_recordings(workspace, dataset) if recording.id not in done]
    for found in batches(
        partial(_screening, screener=screener), waiting, progress=progress, message="Screening", batch=100
    ):
        with transaction(workspace, write=True) as session:
            catalog.replace_screenings(session, [models.Screening(**columns) for columns in found])
    verdicts = list_recordings(workspace, dataset)["verdict"]
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}


def _screening(recording: Recording, *, screener: str) -> dict[str, Any]:
    try:
        quality = assess(recording.read(), recording.rate)
    except PcgError as error:
        quality, screener = Quality(0.0, "poor", str(error)), ""  # with no version, the next screening tries again
    return {"recording_id": recording.id, "screener": screener, **vars(quality)}

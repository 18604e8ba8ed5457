"""Kill the server, its worker or both at random moments of synthetic imports, screenings and comparisons.

A simulated reader saves edits all the while.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import requests

import pcgcore as pcg
from benchmarks.cohorts import write_large_cohort
from benchmarks.common import scratch_workspace, show
from benchmarks.readers import METHODS, Reader, comments, serving
from db import jobs, models
from pcgcore.formats.layouts.plan import ImportOptions
from pcgcore.workspace.core.jobs import Job, get_job
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.curation.imports import start_import
from pcgcore.workspace.curation.screening import start_screening
from pcgcore.workspace.runs.comparisons import make_spec, start_comparison
from pcgcore.workspace.runs.run_files import predictions_hash
from tests.browser.driver import PASSWORD

KILLS, READER = 50, "simulated reader"
VICTIMS = ("the server", "the worker", "both")
_USUAL_DELAY_S = {"import": 0.15, "screen": 1.2, "compare": 2.0}


class Round:
    """One import, screening and comparison in a new workspace."""

    def __init__(self, workspace: Workspace, folder: Path, kills: Counter[tuple[str, str]]) -> None:
        self.workspace, self.folder, self.kills = workspace, folder, kills
        self.acknowledged: list[str] = []
        pcg.import_dataset(workspace, folder / "synthetic_000000.wav", name="read", synthetic=True)
        pcg.add_user(workspace, READER, ["clinician"], password=PASSWORD, datasets="all")
        self.server = serving(workspace).start()
        self.reader = Reader(self.server.url, READER)

    def play(self, rng: np.random.Generator | None) -> tuple[str, str]:
        workspace = self.workspace
        steps: list[Callable[[], Job]] = [
            lambda: start_import(workspace, self.folder, "cohort", ImportOptions(), synthetic=True),
            lambda: start_screening(workspace, "cohort"),
            lambda: start_comparison(workspace, make_spec("cohort", METHODS, folds=3)).job,
        ]
        for job in (step() for step in steps):
            while (job := get_job(workspace, job.id)).active:
                deadly = rng if self.kills.total() < KILLS else None
                if self._edit_for(job, deadly.exponential(_USUAL_DELAY_S[job.kind]) if deadly else 600) and deadly:
                    self._kill(job, VICTIMS[deadly.integers(3)])
            if job.status != "done":
                sys.exit(job.message)
        stored = comments(workspace, "read")
        if lost := [text for text in self.acknowledged if stored[READER, text] != 1]:
            sys.exit(f"Edits were lost or doubled: {lost}")
        return pcg.list_recordings(workspace, "cohort").drop(columns="id").to_csv(), predictions_hash(workspace, 1)

    def _edit_for(self, job: Job, seconds: float) -> bool:
        """Save edits until the job has run for so long. Return whether it is still running."""
        deadline = np.inf
        while (job := get_job(self.workspace, job.id)).active and time.monotonic() < deadline:
            deadline = min(deadline, time.monotonic() + seconds) if job.status == "running" else np.inf
            with suppress(requests.ConnectionError):
                if self.reader.edit(1, text := str(time.monotonic_ns())) == 200:
                    self.acknowledged.append(text)
            time.sleep(0.03)
        return job.active

    def _kill(self, job: Job, victim: str) -> None:
        workers = psutil.Process(self.server.process.pid).children()
        if victim != "the worker":
            self.server.kill()
        for worker in workers * (victim != "the server"):
            worker.kill()
        while any(one.is_running() and _status(one) != psutil.STATUS_ZOMBIE for one in workers):
            time.sleep(0.02)
        self.kills[job.kind, victim] += 1
        with transaction(self.workspace, write=True) as session:  # spare the wait, and the limit of three deaths
            if (row := session.get_one(models.Job, job.id)).status == "running":
                row.seen_at, row.attempts = row.seen_at - 2 * jobs.SILENCE, 0
        if problems := pcg.check(self.workspace):
            sys.exit(problems[0])
        if victim != "the worker":
            self.server.start()
        while (row := self._row(job)).status == "running" and not row.attempts:  # until a new worker has it
            time.sleep(0.02)

    def _row(self, job: Job) -> models.Job:
        with transaction(self.workspace) as session:
            return session.get_one(models.Job, job.id)


def _status(process: psutil.Process) -> str:
    with suppress(psutil.NoSuchProcess):
        return process.status()
    return psutil.STATUS_ZOMBIE


def main() -> None:
    os.environ["PCG_PROCESSES"] = "1"  # or most kills would fall on a pool that is starting
    kills: Counter[tuple[str, str]] = Counter()
    rng, edits = np.random.default_rng(0), 0
    outcomes: list[tuple[str, str]] = []
    with tempfile.TemporaryDirectory() as folder:
        cohort = write_large_cohort(Path(folder) / "cohort", 300, seconds=5)
        while kills.total() < KILLS:
            with scratch_workspace() as workspace:
                played = Round(workspace, cohort, kills)
                try:
                    outcomes.append(played.play(rng if outcomes else None))
                finally:
                    played.server.kill()
            edits += len(played.acknowledged)
    show(("killed", *_USUAL_DELAY_S), [(one, *(kills[kind, one] for kind in _USUAL_DELAY_S)) for one in VICTIMS])
    show(
        ("rounds", "with the undisturbed round's recordings, scores and predictions", "edits, each stored once"),
        [(len(outcomes) - 1, outcomes[1:].count(outcomes[0]), edits)],
    )


if __name__ == "__main__":
    main()

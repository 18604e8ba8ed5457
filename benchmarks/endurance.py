"""Nothing lost: workers killed at random moments, and 20 annotators during a comparison. All data are synthetic."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.cohorts import write_large_cohort
from benchmarks.common import measured, scratch_workspace, show
from db import jobs, models
from pcgcore.formats.layouts.plan import ImportOptions
from pcgcore.workspace.annotating import annotate, get_history
from pcgcore.workspace.comparing import make_spec, start_comparison
from pcgcore.workspace.datasets import all_recordings, list_recordings
from pcgcore.workspace.importing import import_dataset, start_import
from pcgcore.workspace.jobs import Job, get_job
from pcgcore.workspace.repeating import predictions_hash
from pcgcore.workspace.screening import start_screening
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.upkeep import check
from pcgcore.workspace.worker import running_worker

KILLS, ANNOTATORS, EDITS = 50, 20, 500
METHODS = ["valve45+pca+svm", "cochleagram+lda+knn", "cochleagram+pca+rf"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cohort = write_large_cohort(Path(folder) / "cohort", 300, seconds=5)
        _annotators(cohort)
        kills: Counter[str] = Counter()
        rng, outcomes = np.random.default_rng(0), [_round(cohort, kills, None)]
        while kills.total() < KILLS:
            outcomes.append(_round(cohort, kills, rng))
    show(
        ("kills", "rounds", "with the undisturbed round's recordings, scores and predictions"),
        [(dict(kills), len(outcomes) - 1, outcomes[1:].count(outcomes[0]))],
    )


def _round(cohort: Path, kills: Counter[str], rng: np.random.Generator | None) -> tuple[str, str]:
    with scratch_workspace() as workspace:
        steps: list[Callable[[], Job]] = [
            lambda: start_import(workspace, cohort, "cohort", ImportOptions(), synthetic=True),
            lambda: start_screening(workspace, "cohort"),
            lambda: start_comparison(workspace, make_spec("cohort", METHODS, folds=3)).job,
        ]
        for step in steps:
            job = step()
            while (job := get_job(workspace, job.id)).active:
                delay = rng.exponential(1.2 if job.kind == "compare" else 0.6) if rng and kills.total() < KILLS else 600
                kills[job.kind] += _work_and_die(workspace, job.id, delay)
                if problems := check(workspace):
                    sys.exit(problems[0])
            if job.status != "done":
                sys.exit(job.message)
        return list_recordings(workspace, "cohort").drop(columns="id").to_csv(), predictions_hash(workspace, 1)


def _work_and_die(workspace: Workspace, number: int, delay: float) -> bool:
    """Start a worker, and kill it `delay` seconds into the job. Return whether the job was unfinished."""
    command = [sys.executable, "-m", "pcgcore.workspace.worker", str(workspace.path)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, start_new_session=True, env=os.environ | {"PCG_PROCESSES": "1"}
    ) as worker:
        attempts, deadline = _attempts(workspace, number), np.inf
        while get_job(workspace, number).active and time.monotonic() < deadline:
            if deadline == np.inf and _attempts(workspace, number) > attempts:
                deadline = time.monotonic() + delay
            time.sleep(0.02)
        os.killpg(worker.pid, signal.SIGKILL)
    with transaction(workspace, write=True) as session:  # spare the wait for silence, and the limit on attempts
        row = session.get_one(models.Job, number)
        row.seen_at, row.attempts = row.seen_at - 2 * jobs.SILENCE, 0
        return row.status == "running"


def _attempts(workspace: Workspace, number: int) -> int:
    with transaction(workspace) as session:
        return session.get_one(models.Job, number).attempts


def _annotators(cohort: Path) -> None:
    with scratch_workspace() as workspace, running_worker(workspace):
        import_dataset(workspace, cohort, name="cohort", synthetic=True)
        recordings = all_recordings(workspace, "cohort")
        job = start_comparison(workspace, make_spec("cohort", METHODS, repeats=100)).job

        def edit(person: int) -> list[float]:
            own, times = workspace.as_author(f"simulated reader {person}"), [time.perf_counter()]
            for number in range(EDITS):
                annotate(own, recordings[number % len(recordings)], "comment", f"{person} {number}")
                times.append(time.perf_counter())
            return np.diff(times).tolist()

        with measured() as cost, ThreadPoolExecutor(ANNOTATORS) as pool:
            waits = np.concatenate(list(pool.map(edit, range(ANNOTATORS))))
        status = get_job(workspace, job.id).status
        stored = sum(
            change.author.startswith("simulated") for one in recordings for change in get_history(workspace, one)
        )
    show(
        ("edits", "stored", "seconds", "median wait, s", "longest wait, s", "the comparison at the end"),
        [(len(waits), stored, cost.seconds, float(np.median(waits)), float(waits.max()), status)],
    )


if __name__ == "__main__":
    main()

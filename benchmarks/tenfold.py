"""3,240 and 32,400 synthetic recordings: what each step costs, and what a second core gains.

`python -m benchmarks.tenfold FOLDER` leaves both workspaces in FOLDER, for `benchmarks.pages`.
"""

import os
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil

import pcgcore as pcg
from benchmarks.cohorts import write_large_cohort
from benchmarks.common import Cost, measured, show
from db import models
from pcgcore.parallel.local import LOCAL
from pcgcore.parallel.pool import silent
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.runs.tasks.features import Marked, measure_recordings

SMALL = 3240
LARGE = 32_400
SECONDS = 10  # of each recording
DATASET = "large"
METHOD = "valve45+lda+knn"


def measure_features(workspace: Workspace) -> None:
    wanted = [(Marked(one), None) for one in all_recordings(workspace, DATASET)]
    measure_recordings(workspace, wanted, pcg.make_method(METHOD), "network", silent)


def reach_verdict(workspace: Workspace) -> None:
    with transaction(workspace, write=True) as session:
        session.get_one(models.Run, 1).verdict = None
    pcg.get_run(workspace, 1)


def change_and_undo(workspace: Workspace) -> None:
    changes = {name: {"label": "new"} for name in pcg.list_recordings(workspace, DATASET)["recording"]}
    pcg.update_recordings(workspace, DATASET, changes)
    pcg.undo_change(workspace, DATASET, len(pcg.dataset_history(workspace, DATASET)))


STEPS: dict[str, Callable[[Workspace], object]] = {
    "import": lambda workspace: pcg.import_dataset(workspace, workspace.path / "in", name=DATASET, synthetic=True),
    "screening": lambda workspace: pcg.screen(workspace, DATASET),
    "segmenting and features": measure_features,
    "duplicate search": lambda workspace: pcg.find_duplicates(workspace, DATASET),
    "five folds, on those features": lambda workspace: pcg.compare(workspace, DATASET, [METHOD]),
    "the verdict alone": reach_verdict,
    "changing every label, and undoing it by the history": change_and_undo,
}


def main(folder: Path) -> None:
    on_one_core = _costs(folder / "one core", SMALL, cores=1)
    shutil.rmtree(folder / "one core")
    on_small = _costs(folder / str(SMALL), SMALL, cores=2)
    on_large = _costs(folder / str(LARGE), LARGE, cores=2)
    rows = []
    for step in STEPS:
        small, large, one_core = on_small[step], on_large[step], on_one_core[step]
        rows.append(
            {
                "step": step,
                "3,240, s": small.seconds,
                "32,400, s": large.seconds,
                "ratio": large.seconds / small.seconds,
                "3,240, GB": small.gigabytes,
                "32,400, GB": large.gigabytes,
                "3,240 on one core, s": one_core.seconds,
                "gain of two cores": one_core.seconds / small.seconds,
            }
        )
    show(list(rows[0]), [row.values() for row in rows])

    patterns = {"originals": "originals/**/*", "cache": "cache/**/*", "database": "workspace.*"}
    kilobytes = [_bytes_on_disk(folder / str(LARGE), pattern) / LARGE / 1000 for pattern in patterns.values()]
    show([f"{part}, kB a recording" for part in patterns], [kilobytes])


def _bytes_on_disk(folder: Path, pattern: str) -> int:
    """Count whole blocks, of 512 bytes each, since a small file takes more room than its size."""
    return sum(path.stat().st_blocks * 512 for path in folder.glob(pattern))


def _costs(folder: Path, size: int, *, cores: int) -> dict[str, Cost]:
    """Make a workspace of `size` recordings in `folder`, and return what each step cost there."""
    write_large_cohort(folder / "in", size, seconds=SECONDS)
    LOCAL.abandon()
    costs = {}
    for step in STEPS:  # each in a new process, as a command would be
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            costs[step] = process.submit(_run_step, folder, step, cores).result()
        print(folder.name, step, costs[step], file=sys.stderr)
    shutil.rmtree(folder / "in")
    return costs


def _run_step(folder: Path, step: str, cores: int) -> Cost:
    psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:cores])
    os.environ["PCG_PROCESSES"] = str(cores)
    with Workspace(folder) as workspace, measured() as cost:
        STEPS[step](workspace)
    LOCAL.abandon()
    return cost


if __name__ == "__main__":
    main(Path(sys.argv[1]))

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
from pcgcore.parallel.pool import close_pool, silent
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.runs.features import Marked, measure_recordings

SIZES, SECONDS, DATASET = (3240, 32_400), 10, "large"
METHOD = "valve45+lda+knn"


def measure_features(workspace: Workspace) -> None:
    wanted = [(Marked(one), None) for one in all_recordings(workspace, DATASET)]
    measure_recordings(wanted, pcg.make_method(METHOD), "network", silent)


STEPS: dict[str, Callable[[Workspace], object]] = {
    "import": lambda workspace: pcg.import_dataset(workspace, workspace.path / "in", name=DATASET, synthetic=True),
    "screening": lambda workspace: pcg.screen(workspace, DATASET),
    "segmenting and features": measure_features,
    "duplicate search": lambda workspace: pcg.find_duplicates(workspace, DATASET),
    "five folds, on those features": lambda workspace: pcg.compare(workspace, DATASET, [METHOD]),
}


def main(folder: Path) -> None:
    alone = _costs(folder / "one core", SIZES[1], cores=1)
    shutil.rmtree(folder / "one core")
    small, large = (_costs(folder / str(size), size, cores=2) for size in SIZES)
    show(
        (
            "step",
            "3,240, s",
            "32,400, s",
            "ratio",
            "3,240, GB",
            "32,400, GB",
            "32,400 on one core, s",
            "gain of two cores",
        ),
        [
            (
                *(step, small[step].seconds, large[step].seconds, large[step].seconds / small[step].seconds),
                *(
                    small[step].gigabytes,
                    large[step].gigabytes,
                    alone[step].seconds,
                    alone[step].seconds / large[step].seconds,
                ),
            )
            for step in STEPS
        ],
    )
    stored = {
        part: sum(path.stat().st_blocks * 512 for path in (folder / str(SIZES[1])).glob(pattern)) / SIZES[1] / 1000
        for part, pattern in (("originals", "originals/**/*"), ("cache", "cache/**/*"), ("database", "workspace.*"))
    }
    show([f"{part}, kB a recording" for part in stored], [stored.values()])


def _costs(folder: Path, size: int, *, cores: int) -> dict[str, Cost]:
    write_large_cohort(folder / "in", size, seconds=SECONDS)
    close_pool()
    costs = {}
    for step in STEPS:  # each in a new process, as a command would be
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            costs[step] = process.submit(_cost, folder, step, cores).result()
        print(folder.name, step, costs[step], file=sys.stderr)
    shutil.rmtree(folder / "in")
    return costs


def _cost(folder: Path, step: str, cores: int) -> Cost:
    psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:cores])
    os.environ["PCG_PROCESSES"] = str(cores)
    with Workspace(folder) as workspace, measured() as cost:
        STEPS[step](workspace)
    close_pool()
    return cost


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""What people wait for, in this checkout and in the first release: the grid, `pcg predict` and the two lists.

Both run on physionet2016, from an empty cache. The compiled code is already on disk, as it is after a first use.
"""

import io
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.common import measured, public_data, show
from benchmarks.releases import THIS_RELEASE, first_release, start, timed
from pcgcore.methods.presets import preset_methods

GRID = [word for name in preset_methods("grid")[0] for word in ("--method", name)]
N_FILES = 1500


def main() -> None:
    data = public_data("physionet2016")
    files = sorted(data.glob("training-*/*.wav"))[:N_FILES]
    with tempfile.TemporaryDirectory() as scratch, first_release() as first:
        folder = Path(scratch)
        by_release = {}
        for name, code in (("first", first), ("this", THIS_RELEASE)):
            workspace = folder / name
            timed(code, workspace, "import", data, "--name", "p")
            timed(code, workspace, "compare", "p", "--per-class", 20, "--folds", 2, *GRID)  # compiles what it needs
            figures = _grid(code, workspace)
            timed(code, workspace, "train", "p", "--only", "source=a,b", "--out", folder / f"{name}.pcgmodel")
            figures["predict, with its own `recommended`"] = _predict(code, folder, name, files)
            for command in ("datasets", "runs"):
                figures[command] = min(timed(code, workspace, command).seconds for _ in range(5))
            by_release[name] = figures
        same_model = "predict, with the first release's model"
        by_release["first"][same_model] = by_release["first"]["predict, with its own `recommended`"]
        by_release["this"][same_model] = _predict(THIS_RELEASE, folder, "first", files)
        before, now = by_release["first"], by_release["this"]
        rows = [(what, before[what], now[what], before[what] / now[what]) for what in now]
        show(("seconds of", "first release", "now", "times as fast"), rows)

        rows = []
        for cache in ("empty", "full"):
            one, two = (_cheap(folder / "this", cores, is_cold=cache == "empty") for cores in (1, 2))
            rows.append((cache, one, two, one / two))
        show(("a cheap comparison, with the cache", "one core, s", "two cores, s", "gain"), rows)


def _grid(code: Path, workspace: Path) -> dict[str, float]:
    shutil.rmtree(workspace / "cache")
    began = time.perf_counter()
    with measured() as cost, closing(sqlite3.connect(workspace / "workspace.sqlite")) as database:
        process = start(code, workspace, "compare", "p", *GRID)
        scored = "SELECT count(*) FROM results WHERE run_id = 2 AND NOT baseline"
        while process.poll() is None and not database.execute(scored).fetchone()[0]:
            time.sleep(0.2)
        first_score = time.perf_counter() - began
        board = pd.read_csv(io.StringIO(process.communicate()[0]))
    means = board.loc[~board["baseline"], ["balanced_accuracy", "mean_of_sources"]].mean().round(4).to_dict()
    print(f"The grid's mean scores in {workspace.name}: {means}")
    return {"the grid": cost.seconds, "its first score": first_score}


def _predict(code: Path, folder: Path, model: str, files: list[Path]) -> float:
    return timed(code, folder / model, "predict", folder / f"{model}.pcgmodel", *files).seconds


def _cheap(workspace: Path, cores: int, *, is_cold: bool) -> float:
    if is_cold:
        shutil.rmtree(workspace / "cache")
    allowed = os.sched_getaffinity(0)
    psutil.Process().cpu_affinity(sorted(allowed)[:cores])  # which the command inherits
    words = ("compare", "p", "--method", "valve45+lda+knn")
    seconds = timed(THIS_RELEASE, workspace, *words, PCG_PROCESSES=str(cores)).seconds
    psutil.Process().cpu_affinity(sorted(allowed))
    return seconds


if __name__ == "__main__":
    main()

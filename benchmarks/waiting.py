"""What people wait for, in this checkout and in a baseline: the grid, `pcg predict`, small jobs and the lists.

    python -m benchmarks.waiting [REVISION]

The first two run on physionet2016, from an empty cache. The compiled code is on disk already.
"""

import io
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from itertools import product
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.common import measured, public_data, show
from benchmarks.long_recordings import write_sound
from benchmarks.releases import CHECKOUT, baseline_code, show_against_baseline, start, timed
from pcgcore.methods.presets import preset_methods

GRID = [word for name in preset_methods("grid")[0] for word in ("--method", name)]
N_FILES = 1500


def main() -> None:
    data = public_data("physionet2016")
    with tempfile.TemporaryDirectory() as scratch, baseline_code() as code:
        folder = Path(scratch)
        before, now = _waits(code, folder, "baseline", data), _waits(CHECKOUT, folder, "this", data)
        show_against_baseline(before, now)

        rows = []
        for (name, its_code), cache in product({"baseline": code, "this": CHECKOUT}.items(), ("empty", "full")):
            one, two = (_cheap(its_code, folder / name, cores, is_cold=cache == "empty") for cores in (1, 2))
            rows.append((name, cache, one, two, one / two))
        show(("a cheap comparison in", "the cache", "one core, s", "two cores, s", "gain"), rows)


def _waits(code: Path, folder: Path, name: str, data: Path) -> dict[str, float]:
    workspace = folder / name
    timed(code, workspace, "import", data, "--name", "p")
    timed(code, workspace, "compare", "p", "--per-class", 20, "--folds", 2, *GRID)  # compiles what it needs
    seconds = _grid(code, workspace)
    model = folder / "recommended.pcgmodel"
    if not model.exists():  # both apply the baseline's
        timed(code, workspace, "train", "p", "--only", "source=a,b", "--out", model)
    files = sorted(data.glob("training-*/*.wav"))[:N_FILES]
    seconds[f"predicting {N_FILES:,} files"] = timed(code, workspace, "predict", model, *files).seconds
    write_sound(one_file := folder / "20 s.wav", 20)
    seconds["importing one file"] = min(timed(code, workspace, "import", one_file, "--name", n).seconds for n in "abc")
    seconds["screening it"] = min(timed(code, workspace, "screen", dataset).seconds for dataset in "abc")
    for command in ("datasets", "runs"):
        seconds[command] = min(timed(code, workspace, command).seconds for _ in range(5))
    return seconds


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


def _cheap(code: Path, workspace: Path, cores: int, *, is_cold: bool) -> float:
    if is_cold:
        shutil.rmtree(workspace / "cache")
    allowed = os.sched_getaffinity(0)
    psutil.Process().cpu_affinity(sorted(allowed)[:cores])  # which the command inherits
    words = ("compare", "p", "--method", "valve45+lda+knn")
    seconds = timed(code, workspace, *words, PCG_PROCESSES=str(cores)).seconds
    psutil.Process().cpu_affinity(sorted(allowed))
    return seconds


if __name__ == "__main__":
    main()

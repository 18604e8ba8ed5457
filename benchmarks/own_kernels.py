"""The share of a whole job that each kernel of our own saves. Name the kernels to time, or none for all.

Each job is a `pcg compare` from an empty cache, in one process. It runs again with the engine "reference",
which is scikit-learn or plain NumPy. A kernel that saves less than a tenth of the processor time is not worth owning.
"""

import io
import os
import shutil
import sys
from pathlib import Path

import pandas as pd

from benchmarks.common import scratch_workspace, show
from benchmarks.releases import CHECKOUT, timed

# A dataset, a method and any options, for each part that has a kernel.
JOBS: dict[str, tuple[str, ...]] = {
    "rf": ("physionet2016", "valve45+pca+rf"),
    "knn": ("mitdb", "ecg30+none+knn", "--label-field", "aami"),
    "svm": ("bmd-hs", "valve45+pca+svm"),
    "mlp": ("bmd-hs", "valve45+pca+mlp"),
    "elman": ("bmd-hs", "valve45+pca+elman"),
    "vae": ("bmd-hs", "valve45+vae+lda"),
}


def main() -> None:
    rows = []
    for part in sys.argv[1:] or JOBS:
        dataset, method, *options = JOBS[part]
        with scratch_workspace(dataset) as workspace:
            job = (dataset, "--method", method, *options)
            _compare(workspace.path, *job, "--per-class", "6", "--folds", "2")  # compiles what it needs
            ours, our_score = _compare(workspace.path, *job)
            plain, plain_score = _compare(workspace.path, *job, "--set", f"{part}.engine=reference")
        rows.append((part, f"{method} on {dataset}", ours, plain, f"{1 - ours / plain:.0%}", our_score, plain_score))
    show(("kernel", "job", "with it, s", "without, s", "share saved", "score with it", "without"), rows)


def _compare(workspace: Path, *words: str) -> tuple[float, float]:
    """Return the processor seconds of a comparison, with those of its children, and its balanced accuracy."""
    shutil.rmtree(workspace / "cache", ignore_errors=True)
    before = os.times()
    output = timed(CHECKOUT, workspace, "compare", *words, PCG_PROCESSES="1").output
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, pd.read_csv(io.StringIO(output)).query("not baseline")["balanced_accuracy"].item()


if __name__ == "__main__":
    main()

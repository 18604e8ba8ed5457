"""The grid, a numeric target and a person's own estimator, in one process and on two Dask workers.

Each runs on the cluster twice. The second time, one worker is killed when half of the folds are done.
`python -m benchmarks.cluster FOLDER` instead measures what is sent for the workspaces of `benchmarks.tenfold`.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import cloudpickle
import distributed
import psutil
from sklearn.ensemble import ExtraTreesClassifier

import pcgcore as pcg
from benchmarks.common import measured, scratch_workspace, show
from benchmarks.tenfold import DATASET, LARGE, METHOD, SMALL
from pcgcore.parallel import pool
from pcgcore.parallel.local import module_of
from pcgcore.workspace.core.store import Workspace

NAME = "circor"
QUESTIONS: dict[str, dict[str, Any]] = {
    "the grid": {"task": NAME, "preset": "grid"},
    "height": {"task": pcg.Task(dataset=NAME, label_field="Height"), "target": "numeric"},
    "an own estimator": {"task": NAME, "methods": [ExtraTreesClassifier(200)], "features": "valve45"},
}
_HALF_OF_THE_FOLDS = 0.66  # of a run's progress


def main() -> None:
    os.environ["PCG_PROCESSES"] = "1"
    rows = []
    with scratch_workspace(NAME) as workspace, _two_workers() as client:
        for question, options in QUESTIONS.items():
            seconds, predictions = [], []
            for scheduler, kills in (("", False), (client.scheduler.address, False), (client.scheduler.address, True)):
                shutil.rmtree(workspace.cache, ignore_errors=True)
                client.wait_for_workers(2)
                killed: list[int] = []
                progress = _killing_one(client, killed) if kills else pool.silent
                with Workspace(workspace.path, scheduler=scheduler) as opened, measured() as cost:
                    run = pcg.compare(opened, **options, progress=progress)
                if run.failures or len(killed) != kills:
                    sys.exit(f"{question}: {run.failures or 'no worker was killed'}")
                seconds.append(cost.seconds)
                predictions.append(
                    pcg.get_predictions(workspace, run).sort_values(["method", "recording"], ignore_index=True)
                )
            rows.append((question, *seconds, *(one.equals(predictions[0]) for one in predictions[1:])))
    show(("question", "one process, s", "two workers, s", "one killed, s", "the same", "the same, one killed"), rows)


@contextmanager
def _two_workers() -> Iterator[distributed.Client]:
    """A worker that is killed is replaced, and the new one has to load everything again."""
    local = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, distributed.Client(local, set_as_default=False) as client:
        yield client


def _killing_one(client: distributed.Client, killed: list[int]) -> pool.Progress:
    pids = client.run(os.getpid)

    def progress(fraction: float, message: str) -> None:
        if fraction >= _HALF_OF_THE_FOLDS and not killed:
            killed.extend([pids[worker] for worker, tasks in client.processing().items() if tasks][:1])
            for pid in killed:
                psutil.Process(pid).kill()

    return progress


def what_is_sent(folder: Path) -> None:
    """Measure what a cheap comparison would send, without a cluster."""
    rows: list[tuple[object, ...]] = []
    spread = pool.as_completed
    for size in (SMALL, LARGE):

        def weighing(work: Callable[[Any], Any], items: Sequence[Any], *, size: int = size, **options: Any) -> Any:
            once, each = len(cloudpickle.dumps(work)), sum(len(cloudpickle.dumps(item)) for item in items[:20])
            rows.append((size, module_of(work), len(items), once / 1e6, each / 1e3 / max(len(items[:20]), 1)))
            return spread(work, items, **options)

        in_folds = mock.patch("pcgcore.evaluation.cross_validation.as_completed", weighing)
        with Workspace(folder / str(size)) as workspace, mock.patch.object(pool, "as_completed", weighing), in_folds:
            pcg.compare(workspace, DATASET, [METHOD])
    show(("recordings", "work in", "items", "sent once to each worker, MB", "with each item, kB"), rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        what_is_sent(Path(sys.argv[1]))
    else:
        main()

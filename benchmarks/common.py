"""What the benchmarks share."""

import os
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from pcgcore.evaluation.protocols import link_groups
from pcgcore.parallel.pool import silent
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.imports import import_dataset
from pcgcore.workspace.datasets.duplicates import overlapping_pairs
from pcgcore.workspace.datasets.recordings import Recording


@dataclass
class Cost:
    seconds: float = 0.0
    gigabytes: float = 0.0  # the peak resident memory of this process and its children together


def public_data(name: str) -> Path:
    folder = Path(os.environ.get("PCG_DATA", "")) / name
    if not folder.is_dir():
        sys.exit(f"Set PCG_DATA to a folder that holds {name}; docs/development.md says how to get it.")
    return folder


@contextmanager
def scratch_workspace(*datasets: str) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory() as folder, Workspace(folder) as workspace:
        for name in datasets:
            import_dataset(workspace, public_data(name), name=name)
        yield workspace


@contextmanager
def measured() -> Iterator[Cost]:
    cost, done = Cost(), threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                cost.gigabytes = max(cost.gigabytes, sum(one.memory_info().rss for one in family) / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    try:
        yield cost
    finally:
        cost.seconds = time.perf_counter() - began
        done.set()


def design_parts(recordings: Sequence[Recording], *, by_patient: bool) -> list[int]:
    """Return each recording's part, 0 to 4, by a hash. Parts 0 and 1 guided the design of the shipped methods.

    PhysioNet 2016's were drawn without its appendix, so there only shared audio ties recordings together.
    """
    patients = [one.patient if by_patient else "" for one in recordings]
    groups = link_groups(patients, overlapping_pairs(recordings, silent))
    first_names = pd.Series([one.name for one in recordings]).groupby(groups).transform("min")
    return [zlib.crc32(name.encode()) % 5 for name in first_names]


def show(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print(
            "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
    print(flush=True)

"""What the benchmarks share."""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pcgcore.workspace.importing import import_dataset
from pcgcore.workspace.store import Workspace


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


def show(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)

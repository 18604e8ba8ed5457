"""Independent pieces of work spread over the cores, with progress and a prompt stop."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import cache
from itertools import islice
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from pcgcore.errors import PcgError

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float, str], None]
"""Called with the fraction done and what is being done. It may raise to stop the work."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
# The pool replaces a process that is idle or has grown, and loses no work by it.
warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")


def silent(fraction: float, message: str) -> None:
    """Ignore progress."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Map a stage's own 0 to 1 onto its share of the whole."""
    return lambda fraction, message: progress(start + fraction * (end - start), message)


def processes() -> int:
    chosen = os.environ.get("PCG_PROCESSES", "")
    if chosen and not (chosen.isdecimal() and int(chosen) > 0):
        raise PcgError(f"PCG_PROCESSES must be a whole number above 0, not {chosen!r}.")
    return int(chosen) if chosen else min(cpu_count(), 8)


def spread(
    work: Callable[[T], R], items: Sequence[T], *, progress: Progress = silent, message: str = "", batch: int = 1
) -> Iterator[tuple[int, R]]:
    """Yield (position, work(item)) as each is ready. `batch` items travel to a process together."""
    starts = range(0, len(items), batch)
    if processes() == 1 or len(starts) <= 1:
        with threadpool_limits(1):  # as in the pool, so that both give the same digits
            for position, item in enumerate(items):
                progress(position / len(items), message)
                yield position, work(item)
        return
    pool = _pool(processes())
    waiting, done = iter(starts), 0
    running: dict[Future[list[R]], int] = {}
    try:
        while done < len(items):
            for start in islice(waiting, 2 * processes() - len(running)):
                running[pool.submit(_each, work, items[start : start + batch])] = start
            progress(done / len(items), message)
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                results = future.result()
                done += len(results)
                yield from enumerate(results, running.pop(future))
    finally:
        if done < len(items):
            _pool.cache_clear()
            pool.shutdown(wait=True, kill_workers=True)


def gather(
    work: Callable[[T], R], items: Sequence[T], *, progress: Progress = silent, message: str = "", batch: int = 1
) -> list[R]:
    """Return the results of `spread` in the order of the items."""
    results = dict(spread(work, items, progress=progress, message=message, batch=batch))
    return [results[position] for position in range(len(items))]


def batches(
    work: Callable[[T], R], items: Sequence[T], *, progress: Progress = silent, message: str = "", batch: int
) -> Iterator[list[R]]:
    """Yield the results in order, `batch` at a time, while the later ones are being worked on."""
    ready: dict[int, R] = {}
    first = 0
    for position, result in spread(work, items, progress=progress, message=message, batch=max(1, batch // 4)):
        ready[position] = result
        while (wanted := range(first, min(first + batch, len(items)))) and all(at in ready for at in reversed(wanted)):
            yield [ready.pop(at) for at in wanted]
            first += batch


@cache
def _pool(size: int) -> ProcessPoolExecutor:
    """Not loky's shared pool: joblib fails if it finds that made by someone else."""
    return ProcessPoolExecutor(size, timeout=20, env=_ONE_THREAD)


def _each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    return [work(item) for item in items]

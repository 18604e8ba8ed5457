"""Independent pieces of work spread over the cores or a cluster, with progress and a prompt stop."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from pcgcore.errors import ClusterError, PcgError

if TYPE_CHECKING:
    from pcgcore.parallel.cluster import Cluster

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float, str], None]
"""Called with the fraction done and what is being done. It may raise to stop the work."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_MOST_DEATHS = 3
_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)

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


@contextmanager
def on_cluster(address: str, folder: Path) -> Iterator[None]:
    """Within it, `spread` uses the Dask scheduler at `address`, if one is given. Its workers must see `folder`."""
    if not address or _cluster.get():
        yield
        return
    try:
        from pcgcore.parallel.cluster import Cluster
    except ImportError as error:
        raise ClusterError("A cluster needs Dask: pip install 'pcg-workbench[cluster]'.") from error
    with closing(Cluster(address, folder)) as cluster:
        token = _cluster.set(cluster)
        try:
            yield
        finally:
            _cluster.reset(token)


def spread(
    work: Callable[[T], R], items: Sequence[T], *, progress: Progress = silent, message: str = "", batch: int = 1
) -> Iterator[tuple[int, R]]:
    """Yield (position, work(item)) as each is ready. `batch` items travel to a process together."""
    waiting, done, deaths = deque(range(0, len(items), batch)), 0, 0
    if len(waiting) <= 1 or (processes() == 1 and not _cluster.get()):
        with threadpool_limits(1):  # as in the pool, so that both give the same digits
            for position, item in enumerate(items):
                progress(position / len(items), message)
                yield position, work(item)
        return
    crew: Cluster | _Cores = _cluster.get() or _Cores()
    submit = crew.submitter(work)
    running: dict[Any, int] = {}
    try:
        while done < len(items):
            try:
                while len(running) < (slots := crew.slots) and waiting:
                    running[submit(items[waiting[0] : waiting[0] + batch])] = waiting[0]
                    waiting.popleft()
                progress(done / len(items), message if slots else "Waiting for the cluster's workers")
                ready = {future: crew.result(future) for future in crew.finished(running, 0.5)}
            except BrokenExecutor as error:  # one of our processes was killed, and took the pool with it
                if (deaths := deaths + 1) > _MOST_DEATHS:
                    raise PcgError(
                        "Its processes keep being killed; if memory is short, lower PCG_PROCESSES."
                    ) from error
                crew.abandon(running)
                waiting.extendleft(sorted(running.values(), reverse=True))
                running, ready = {}, {}
            for future, results in ready.items():
                done += len(results)
                yield from enumerate(results, running.pop(future))
    finally:
        if done < len(items):
            crew.abandon(running)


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


def close_pool() -> None:
    if _pool.cache_info().currsize:
        _pool(processes()).shutdown(wait=True, kill_workers=True)
        _pool.cache_clear()


class _Cores:
    """This machine's pool, with the methods of a Cluster."""

    @property
    def slots(self) -> int:
        return 2 * processes()

    def submitter(self, work: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Future[list[Any]]]:
        return lambda items: _pool(processes()).submit(_each, work, items)

    def finished(self, futures: Collection[Any], timeout: float) -> list[Any]:
        return list(wait(futures, timeout, FIRST_COMPLETED).done)

    def result(self, future: Any) -> list[Any]:
        return future.result()

    def abandon(self, futures: Collection[Any]) -> None:
        close_pool()


@cache
def _pool(size: int) -> ProcessPoolExecutor:
    """Not loky's shared pool: joblib fails if it finds that made by someone else."""
    return ProcessPoolExecutor(size, timeout=20, env=_ONE_THREAD)


def _each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    return [work(item) for item in items]

"""Independent pieces of work spread over the cores or a cluster, with progress and a prompt stop."""

import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from pcgcore.errors import ClusterError, PcgError
from pcgcore.parallel.local import LOCAL, WORTH_STARTING_S, module_of, processes
from pcgcore.parallel.memory import give_back_memory

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float, str], None]
"""Called with the fraction done and what is being done. It may raise to stop the work."""


class Backend(Protocol):
    """Where batches of work run: this machine's processes, or a cluster."""

    @property
    def slots(self) -> int:
        """How many batches to keep on their way."""

    def submitter(self, work: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Any]:
        """Return a function that starts `work` on a batch of items and returns its future."""

    def finished(self, futures: Collection[Any], timeout: float) -> list[Any]:
        """Wait up to `timeout` seconds for any of the futures, and return those that are done."""

    def result(self, future: Any) -> list[Any]:
        """Return a batch's results, or raise what the work raised."""

    def abandon(self, futures: Collection[Any]) -> None:
        """Stop the work on these futures."""


_MOST_RESTARTS = 3
_POLL_S = 0.5  # the longest time between two reports of progress
_cluster: ContextVar[Backend | None] = ContextVar("cluster", default=None)
_shared_folder: ContextVar[Path | None] = ContextVar("shared folder", default=None)


def silent(fraction: float, message: str) -> None:
    """Ignore progress."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Return a Progress for one stage, whose own 0 to 1 is reported as `start` to `end` of the whole."""

    def stage_progress(fraction: float, message: str) -> None:
        progress(start + fraction * (end - start), message)

    return stage_progress


@contextmanager
def sharing_through(folder: Path) -> Iterator[None]:
    """Within it, large work reaches the local processes through a file in `folder`, and not as a copy for each item."""
    token = _shared_folder.set(folder)
    try:
        yield
    finally:
        _shared_folder.reset(token)


@contextmanager
def on_cluster(address: str, folder: Path) -> Iterator[None]:
    """Within it, `as_completed` uses the Dask scheduler at `address`, if any. Its workers must see `folder`."""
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


def as_completed(
    work: Callable[[T], R],
    items: Sequence[T],
    *,
    progress: Progress = silent,
    message: str = "",
    batch: int = 1,
    is_large: bool = False,
    is_slow: bool = False,
) -> Iterator[tuple[int, R]]:
    """Yield (position, work(item)) as each is ready, in any order. `batch` items travel to a process together.

    The work begins in this process, and moves to the others once it has shown itself to be worth starting them. If it
    `is_slow`, it goes to them at once. `is_large` says that `work` holds large arrays, which it does not change.
    """
    cluster, folder = _cluster.get(), _shared_folder.get()
    if cluster and len(items) > batch:
        yield from _on_backend(cluster, work, items, 0, progress, message, batch)
        return
    may_spread = len(items) > batch and processes() > 1
    n_done = 0
    if not may_spread or not (is_slow or LOCAL.is_ready or LOCAL.has_nursery):
        n_done = yield from _in_this_process(work, items, progress, message, may_spread=may_spread)
    if n_done == len(items):
        return
    if is_large and folder:
        from joblib import dump

        LOCAL.start_nursery(module_of(work))
        folder.mkdir(exist_ok=True)
        with TemporaryDirectory(dir=folder, prefix="shared-", ignore_cleanup_errors=True) as scratch:
            (path,) = dump(work, Path(scratch, "work"))
            yield from _on_backend(LOCAL, partial(_run_shared, path), items, n_done, progress, message, batch)
    else:
        yield from _on_backend(LOCAL, work, items, n_done, progress, message, batch)


def gather(
    work: Callable[[T], R],
    items: Sequence[T],
    *,
    progress: Progress = silent,
    message: str = "",
    batch: int = 1,
    is_slow: bool = False,
) -> list[R]:
    """Return the results of `as_completed` in the order of the items."""
    results = dict(as_completed(work, items, progress=progress, message=message, batch=batch, is_slow=is_slow))
    return [results[position] for position in range(len(items))]


def batches(
    work: Callable[[T], R], items: Sequence[T], *, progress: Progress = silent, message: str = "", batch: int
) -> Iterator[list[R]]:
    """Yield the results in order, `batch` at a time, while the later ones are being worked on."""
    results: dict[int, R] = {}
    next_start = 0
    for position, result in as_completed(work, items, progress=progress, message=message, batch=max(1, batch // 4)):
        results[position] = result
        while next_start < len(items):
            next_batch = range(next_start, min(next_start + batch, len(items)))
            if any(wanted not in results for wanted in reversed(next_batch)):  # the last is the likeliest to be missing
                break
            yield [results.pop(wanted) for wanted in next_batch]
            next_start += batch


def _in_this_process(
    work: Callable[[T], R], items: Sequence[T], progress: Progress, message: str, *, may_spread: bool
) -> Generator[tuple[int, R], None, int]:
    """Work until the items are done, or the local processes are ready for them. Return how many were done."""
    seconds = latest_seconds = 0.0
    with threadpool_limits(1):  # as in the pool, so that both give the same digits
        for position, item in enumerate(items):
            if may_spread and latest_seconds > WORTH_STARTING_S and position < len(items) - 1:
                return position  # waiting for the workers is quicker than one more such item
            if may_spread and position > 1:
                if LOCAL.is_ready:
                    return position
                LOCAL.start_if_worth_it(module_of(work), seconds / (position - 1) * (len(items) - position))
            progress(position / len(items), message)
            began = time.perf_counter()
            result = work(item)
            latest_seconds = time.perf_counter() - began
            if position > 0:  # the first item also pays for loading code
                seconds += latest_seconds
            yield position, result
    return len(items)


def _on_backend(
    backend: Backend,
    work: Callable[[T], R],
    items: Sequence[T],
    n_done: int,
    progress: Progress,
    message: str,
    batch: int,
) -> Iterator[tuple[int, R]]:
    """Do the items that follow the first `n_done`."""
    submit = backend.submitter(work)
    # A batch is known by the position of its first item.
    waiting = deque(range(n_done, len(items), batch))
    running: dict[Any, int] = {}  # by future
    restarts = 0
    try:
        while n_done < len(items):
            try:
                slots = backend.slots
                while waiting and len(running) < slots:
                    start = waiting[0]
                    future = submit(items[start : start + batch])
                    running[future] = waiting.popleft()  # only now, so that a failed submission loses no batch
                    slots = backend.slots
                progress(n_done / len(items), message if slots else "Waiting for the cluster's workers")
                finished = {future: backend.result(future) for future in backend.finished(running, _POLL_S)}
            except BrokenExecutor as error:  # one of our processes was killed, and took the pool with it
                restarts += 1
                if restarts > _MOST_RESTARTS:
                    advice = "Its processes keep being killed; if memory is short, lower PCG_PROCESSES."
                    raise PcgError(advice) from error
                backend.abandon(running)
                waiting.extendleft(sorted(running.values(), reverse=True))
                running = {}
                continue
            for future, results in finished.items():
                n_done += len(results)
                yield from enumerate(results, start=running.pop(future))
    finally:
        if n_done < len(items):
            backend.abandon(running)


def _run_shared(path: str, item: Any) -> Any:
    from joblib import load

    result = load(path, mmap_mode="r")(item)
    give_back_memory()
    return result

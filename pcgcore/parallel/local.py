"""This machine's worker processes: how many there are, how they start, and whether they are ready.

A new Python takes seconds to load the libraries. So in our own programs on Linux, one process, the *nursery*, loads
them once, and each worker is a fork of it. Someone's script gets plain new processes, since a fork of the nursery runs
the script's own file again.
"""

import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pcgcore.errors import PcgError

if TYPE_CHECKING:
    from joblib.externals.loky import ProcessPoolExecutor

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_MOST_DEFAULT_PROCESSES = 8
_IDLE_S = 20  # after which a worker ends
WORTH_STARTING_S = 6.0  # of work that is left. On two cores, new processes begin to gain at about five.

# The pool replaces a process that is idle or has grown, and loses no work by it.
warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")


def processes() -> int:
    """Return how many processes to use: PCG_PROCESSES if it is set, or else one for each core, up to eight."""
    chosen = os.environ.get("PCG_PROCESSES", "")
    if not chosen:
        return min(_cores(), _MOST_DEFAULT_PROCESSES)
    if not chosen.isdecimal() or int(chosen) == 0:
        raise PcgError(f"PCG_PROCESSES must be a whole number above 0, not {chosen!r}.")
    return int(chosen)


@cache
def _cores() -> int:
    from joblib import cpu_count  # unlike the standard library's, it heeds a container's limit

    return cpu_count()


class LocalPool:
    """This machine's processes, as a `pool.Backend`. There is one, `LOCAL`."""

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None
        self._size = 0
        self._lock = threading.Lock()
        self._starter: threading.Thread | None = None
        self._last_answered = -float("inf")
        self._may_fork = False
        self._preloaded: list[str] = []
        self.has_nursery = False

    def allow_forks(self, *modules: str) -> None:
        """Say that this is a program of ours, which may have a nursery. That loads these modules, and the work's."""
        self._may_fork = sys.platform == "linux"
        self._preloaded = list(modules)

    def start_nursery(self, module: str) -> None:
        """Have the nursery load a module while this process goes on. It does nothing where there may be no nursery."""
        if self.has_nursery or not self._may_fork or processes() == 1:
            return
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["pcgcore.parallel.nursery", *self._preloaded, module])
        # It must find the modules where we do, and not in the working folder.
        with _environment({"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}):
            try:
                forkserver.ensure_running()
            except OSError:  # it needs a socket in the temporary folder, whose path may be too long for one
                self._may_fork = False
                return
        self.has_nursery = True

    @property
    def is_ready(self) -> bool:
        """Whether workers are running, with their libraries loaded."""
        return time.monotonic() - self._last_answered < _IDLE_S

    def start_if_worth_it(self, module: str, seconds_left: float) -> None:
        """Begin to start the workers, without waiting for them, if there is enough work left to pay for that."""
        is_starting = self._starter is not None and self._starter.is_alive()
        if is_starting or seconds_left < WORTH_STARTING_S:
            return
        self.start_nursery(module)
        self._starter = threading.Thread(target=self._start, args=(module,), name="pool starter", daemon=True)
        self._starter.start()

    @property
    def slots(self) -> int:
        """How many batches to keep on their way."""
        return 2 * processes()

    def submitter(self, work: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Future[list[Any]]]:
        """Return a function that starts `work` on a batch of items and returns its future."""
        self.start_nursery(module_of(work))
        return lambda items: self._submit(_run_batch, work, items)

    def finished(self, futures: Collection[Any], timeout: float) -> list[Any]:
        """Wait up to `timeout` seconds for any of the futures, and return those that are done."""
        return list(wait(futures, timeout, FIRST_COMPLETED).done)

    def result(self, future: Any) -> list[Any]:
        """Return a batch's results, or raise what the work raised."""
        results = future.result()
        self._last_answered = time.monotonic()
        return results

    def abandon(self, futures: Collection[Any] = ()) -> None:
        """End the workers, if there are any, and with them all their work. The next work starts new ones."""
        with self._lock:
            if self._executor is not None:
                self._executor.shutdown(wait=True, kill_workers=True)
            self._executor = None
            self._last_answered = -float("inf")

    def _start(self, module: str) -> None:
        with suppress(Exception):  # the work then goes on in this process
            self.result(self._submit(_import, module))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        from joblib.externals.loky import ProcessPoolExecutor

        with self._lock:
            if self._executor is None or self._size != processes():
                # This is not loky's shared pool, because joblib fails if it finds that one made by someone else.
                context = multiprocessing.get_context("forkserver") if self.has_nursery else None
                self._size = processes()
                self._executor = ProcessPoolExecutor(self._size, timeout=_IDLE_S, context=context, env=ONE_THREAD)
            return self._executor.submit(function, *arguments)


LOCAL = LocalPool()


def module_of(work: Callable[..., Any]) -> str:
    """Return the name of the module that a worker needs for this work, which may be a `partial`."""
    module = getattr(getattr(work, "func", work), "__module__", None) or ""
    return module if module.startswith("pcgcore.") else __name__


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _import(module: str) -> None:
    import_module(module)


def _run_batch(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [work(item) for item in items]

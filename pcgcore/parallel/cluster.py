"""An existing Dask cluster in place of the local processes. Its workers read the workspace's files themselves."""

import hashlib
import pickle
import re
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import distributed
from threadpoolctl import threadpool_limits

from pcgcore.errors import ClusterError, explain

PATIENCE_S = 300  # with no worker at all
_CONNECTING_S = 10
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba")


class Cluster:
    """What a dead worker was doing is done again by another."""

    def __init__(self, address: str, folder: Path) -> None:
        self.address, self._folder, self._checked = address, folder, set[str]()
        self._threads, self._looked_at, self._staffed_at = 0, 0.0, time.monotonic()
        if not re.fullmatch(r"((tcp|tls|ws|wss)://)?(\[[\w:]+\]|[\w.-]+):\d{1,5}", address):
            raise ClusterError(f"A scheduler's address reads tcp://HOST:PORT, not {address!r}.")
        try:
            self._client = distributed.Client(address, timeout=_CONNECTING_S, set_as_default=False)
        except (OSError, ValueError, ImportError) as error:
            raise ClusterError(f"{address}: no Dask scheduler answers there. {explain(error)}") from error

    @property
    def slots(self) -> int:
        """How many batches to keep on their way. Workers may come and go."""
        if time.monotonic() - self._looked_at > 2:
            with self._explained():
                threads = self._client.nthreads()
                self._check([worker for worker in threads if worker not in self._checked])
            self._threads, self._looked_at = sum(threads.values()), time.monotonic()
            self._staffed_at = self._looked_at if threads else self._staffed_at
            if self._looked_at - self._staffed_at > PATIENCE_S:
                raise ClusterError(f"{self.address}: the cluster has had no worker for {PATIENCE_S} seconds.")
        return 2 * self._threads

    def submitter(self, work: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Any]:
        # `work` may hold a large table. As a task, it is sent once, and the scheduler can make it again.
        with warnings.catch_warnings(), self._explained():
            warnings.filterwarnings("ignore", "Sending large graph")
            sent = self._client.submit(bytes, cloudpickle.dumps(work), pure=False)

        def submit(items: Sequence[Any]) -> Any:
            with self._explained():
                return self._client.submit(_each, sent, cloudpickle.dumps(items), pure=False)

        return submit

    def finished(self, futures: Collection[Any], timeout: float) -> list[Any]:
        if not futures:
            time.sleep(timeout)
            return []
        with self._explained(), self._client.as_current(), suppress(TimeoutError):
            distributed.wait(list(futures), timeout, return_when="FIRST_COMPLETED")
        return [future for future in futures if future.done()]

    def result(self, future: Any) -> list[Any]:
        with self._explained():
            error, results = future.result()
        if error:
            raise error
        return results

    def abandon(self, futures: Collection[Any]) -> None:
        with suppress(ClusterError), self._explained():
            self._client.cancel(list(futures))

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _check(self, workers: list[str]) -> None:
        """Other code would give other digits, and would write them into the shared cache."""
        found = self._client.run(_describe, self._folder, workers=workers, on_error="return") if workers else {}
        for worker, theirs in found.items():
            if isinstance(theirs, OSError):  # it has just left
                continue
            if isinstance(theirs, Exception):
                raise ClusterError(f"The worker {worker} cannot run PCG Workbench: {explain(theirs)}")
            if not theirs.pop("folder"):
                raise ClusterError(f"The worker {worker} cannot read {self._folder}; mount it there under that path.")
            if other := [name for name, own in _versions().items() if theirs.get(name) != own]:
                raise ClusterError(f"The worker {worker} has another version of {other[0]}; install the same there.")
            self._checked.add(worker)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            raise ClusterError(
                f"{self.address}: the same work killed several workers; give them more memory."
            ) from error
        except ClusterError:
            raise
        except (Exception, CancelledError) as error:  # the work's own errors come back as values
            raise ClusterError(f"{self.address}: the cluster failed. {explain(error)}") from error


def _each(work: bytes, items: bytes) -> tuple[Exception | None, list[Any]]:
    """Items travel as bytes, since Dask would take a tuple among them for a task."""
    _one_thread()
    function = pickle.loads(work)
    try:
        return None, [function(item) for item in pickle.loads(items)]
    except Exception as error:
        return error, []


@cache
def _one_thread() -> None:
    """As in the local pool, so that both give the same digits. The libraries must be loaded to be limited."""
    import sklearn.svm  # noqa: F401

    threadpool_limits(1)


def _describe(folder: Path) -> dict[str, Any]:
    return _versions() | {"folder": (folder / "originals").is_dir()}


@cache
def _versions() -> dict[str, str]:
    digest = hashlib.sha256()
    for path in sorted(path for kind in ("*.py", "*.npz") for path in Path(__file__).parents[1].rglob(kind)):
        digest.update(path.read_bytes())
    return {"pcg-workbench": digest.hexdigest()} | {name: version(name) for name in _LIBRARIES}

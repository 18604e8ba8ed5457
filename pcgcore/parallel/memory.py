"""Keep the upkeep of memory cheap, and hand what is freed back to the system."""

import ctypes
import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_lock = threading.Lock()
_thresholds: list[int] = []  # as each use that is under way found it, so the first is the usual one


def give_back_memory() -> None:
    """Have the C library return what it keeps for reuse. Only glibc can be asked, and only glibc keeps much."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def collect_seldom() -> None:
    """Have Python look for garbage less often, until `collect_as_before`.

    That halves the time of reading a large dataset, and speeds imports. Several threads may ask at once.
    """
    with _lock:
        youngest, *older = gc.get_threshold()
        _thresholds.append(youngest)
        if 0 < youngest < _OBJECTS_BETWEEN_COLLECTIONS:
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *older)


def collect_as_before() -> None:
    """Take back one `collect_seldom`."""
    with _lock:
        gc.set_threshold(_thresholds.pop(), *gc.get_threshold()[1:])


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """As `collect_seldom`, for a while."""
    collect_seldom()
    try:
        yield
    finally:
        collect_as_before()

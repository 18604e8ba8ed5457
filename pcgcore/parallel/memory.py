"""Keep the upkeep of memory cheap, and hand what is freed back to the system."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def give_back_memory() -> None:
    """Have the C library return what it keeps for reuse. Only glibc can be asked, and only glibc keeps much."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def collect_seldom() -> None:
    """Have Python look for garbage less often. That halves the time of reading a large dataset, and speeds imports."""
    youngest, *older = gc.get_threshold()
    if 0 < youngest < _OBJECTS_BETWEEN_COLLECTIONS:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *older)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """As `collect_seldom`, for a while, in a process that may be someone else's."""
    before = gc.get_threshold()
    collect_seldom()
    try:
        yield
    finally:
        gc.set_threshold(*before)

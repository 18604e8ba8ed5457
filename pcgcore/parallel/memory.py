"""Hand freed memory back to the system."""

import ctypes
from contextlib import suppress


def give_back_memory() -> None:
    """Have the C library return what it keeps for reuse. Only glibc can be asked, and only glibc keeps much."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)

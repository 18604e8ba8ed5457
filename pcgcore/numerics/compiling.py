"""How our loops are compiled, and the setting that chooses between compiled and plain training."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# The values of the setting `engine`. Both train the same model. "fast" is compiled and works in single precision, so
# its digits differ from those of "reference", which is plain NumPy or scikit-learn.
FAST, REFERENCE = "fast", "reference"
ENGINES = (FAST, REFERENCE)


def compiled(function: F) -> F:
    """Compile a function on its first call, and keep it on disk. Its sums may be reordered, to run side by side."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy", nogil=True)


def compiled_exactly(function: F) -> F:
    """As `compiled`, with the arithmetic just as it is written."""
    return _compile(function, nogil=True)


def compiled_loosely(function: F) -> F:
    """As `compiled`, for a function that never meets NaN or infinity."""
    return _compile(function, fastmath=True, nogil=True)


def _compile(function: F, **options: Any) -> F:
    try:
        return cast(F, njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that may be written to, as under a service account
        return cast(F, njit(**options)(function))

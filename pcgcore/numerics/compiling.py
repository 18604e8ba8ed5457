"""How our loops are compiled, and the setting that chooses between compiled and plain training."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

# The values of the setting `engine`. Both train the same model. "fast" is compiled and works in single precision, so
# its digits differ from those of "reference", which is plain NumPy or scikit-learn.
FAST, REFERENCE = "fast", "reference"
ENGINES = (FAST, REFERENCE)


def compiled(function: F) -> F:
    """Compile a function on its first call, and keep it on disk. Its sums may be reordered, to run side by side."""
    return cast(F, _Loop(function, fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy"))


def compiled_exactly(function: F) -> F:
    """As `compiled`, with the arithmetic just as it is written."""
    return cast(F, _Loop(function))


def compiled_loosely(function: F) -> F:
    """As `compiled`, for a function that never meets NaN or infinity."""
    return cast(F, _Loop(function, fastmath=True))


class _Loop:
    """A function for Numba. That takes a third of a second to load, so it is loaded only when a loop is called."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = options

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one compiled function calls another."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        from numba import njit

        try:
            return njit(cache=True, nogil=True, **self._options)(self._function)
        except RuntimeError:  # there is no folder that may be written to, as under a service account
            return njit(nogil=True, **self._options)(self._function)

"""Split a long list for `IN (...)`, since a statement takes only so many parameters."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_BATCH_SIZE = 500


def in_batches(values: Sequence[T]) -> Iterator[Sequence[T]]:
    """Yield the values in order, in slices that are short enough for one statement."""
    for start in range(0, len(values), _BATCH_SIZE):
        yield values[start : start + _BATCH_SIZE]

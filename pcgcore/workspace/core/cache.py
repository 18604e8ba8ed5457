"""Arrays that can be computed again. Their key names the data, our code, the libraries and any plug-in."""

import hashlib
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pcgcore
from pcgcore.numerics.long_signals import LongSignal
from pcgcore.weights import Weights
from pcgcore.workspace.core.store import replacing

# The files under pcgcore that can change a cached array.
_HASHED_FILES = (
    "*.py",
    "numerics/*.py",
    "formats/**/*.py",
    "signal/*.py",
    "segmentation/*.py",
    "quality/*.py",
    "murmurs/*.py",
    "features/*.py",
    "methods/*.py",
    "weights/*.npz",
)
_LIBRARIES = ("av", "edfio", "numba", "numpy", "pywavelets", "scipy", "sleepecg", "soundfile", "soxr", "wfdb")
_locks: dict[Path, threading.Lock] = {}


def cached(folder: Path, digest: str, key: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """Return what `compute` gives for the recording with this `digest`. `key` names all else that it depends on."""
    path = _path(folder, digest, key, ".npy")
    with suppress(OSError, ValueError, EOFError):  # a missing or damaged file is computed again
        return np.load(path, allow_pickle=False)
    computed = compute()
    with suppress(OSError), replacing(path) as file:  # a cache that cannot be written only costs time
        np.save(file, computed, allow_pickle=False)
    return computed


def cached_long(
    folder: Path, digest: str, key: str, blocks: Callable[[], Iterable[NDArray[Any]]], dtype: str = "<f4"
) -> LongSignal:
    """As `cached`, for a series that is written a block at a time, and read in ranges."""
    path = _path(folder, digest, f"{key} {dtype}", ".raw")
    with _locks.setdefault(path, threading.Lock()):  # the editor asks for several things at once that need it
        if not path.exists():
            with replacing(path) as file:
                for block in blocks():
                    file.write(block.astype(dtype).tobytes())
    return LongSignal(path.stat().st_size // np.dtype(dtype).itemsize, partial(_read_raw, path, dtype))


def _read_raw(path: Path, dtype: str, start: int, end: int) -> NDArray[Any]:
    return np.fromfile(path, dtype, count=end - start, offset=start * np.dtype(dtype).itemsize)


def _path(folder: Path, digest: str, key: str, suffix: str) -> Path:
    name = hashlib.sha256(f"{code_version()} {key}".encode()).hexdigest()[:32]
    return folder / digest[:2] / digest / f"{name}{suffix}"


@cache
def code_version() -> str:
    """Return a hash of our code that reads and measures signals, and of the versions of the libraries under it."""
    package = Path(pcgcore.__file__).parent
    digest = hashlib.sha256(" ".join(version(library) for library in _LIBRARIES).encode())
    for pattern in _HASHED_FILES:
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def weights_version(weights: Weights) -> str:
    """Return a hash of a segmenter's or screener's content."""
    return hashlib.sha256(b"".join(weights[name].tobytes() for name in sorted(weights))).hexdigest()[:16]

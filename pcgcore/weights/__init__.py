"""Trained weights: plain arrays in .npz files, never pickles. docs/weights.md says what they were trained on."""

import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcgcore.errors import FormatError

Weights = dict[str, NDArray[Any]]
FOLDER = Path(__file__).parent


def save_weights(weights: Weights, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **weights)


def load_weights(path: Path) -> Weights:
    """Read a weights file. The result is shared between callers: do not change it."""
    try:
        return _read(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise FormatError(f"{path} is not a weights file that PCG Workbench can read.") from error


def shipped(name: str) -> Weights:
    return load_weights(FOLDER / f"{name}.npz")


@lru_cache(maxsize=16)
def _read(path: Path, modified: int) -> Weights:
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)

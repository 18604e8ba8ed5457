"""Arrays that can be computed again. The key holds the data's hash and the code's, so nothing goes stale."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcgcore.weights import Weights
from pcgcore.workspace.store import replacing

_COMPUTING = (
    "*.py",
    "formats/*.py",
    "signal/*.py",
    "segmentation/*.py",
    "quality/*.py",
    "features/*.py",
    "weights/*.npz",
)


def cached(folder: Path, digest: str, key: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """Return what `compute` gives for the recording with this `digest`. `key` names all else that it depends on."""
    name = hashlib.sha256(f"{code_version()} {key}".encode()).hexdigest()[:32]
    path = folder / digest[:2] / digest / f"{name}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.load(path, allow_pickle=False)
    computed = compute()
    with suppress(OSError), replacing(path) as file:  # a cache that cannot be written only costs time
        np.save(file, computed, allow_pickle=False)
    return computed


@cache
def code_version() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for pattern in (*_COMPUTING, "evaluation/pipeline.py", "evaluation/registry.py"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def weights_version(weights: Weights) -> str:
    return hashlib.sha256(b"".join(weights[name].tobytes() for name in sorted(weights))).hexdigest()[:16]

"""After an install or an upgrade, have the loops compiled in the background, and not while someone waits.

Every command asks here first, so this module loads no library. `python -m pcgcore.evaluation.every_loop` does the work.
"""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pcgcore.parallel.processes import apart_from_console

NOTICE = "Some code is being compiled, which is done once after an install. Work may be slower for about a minute."
WITH_LOOPS = (  # a test keeps this list whole
    "classifiers/neighbour_search.py",
    "classifiers/presorted_trees.py",
    "classifiers/svm_solver.py",
    "murmurs/recognition.py",
    "numerics/fast_networks.py",
    "numerics/summaries.py",
    "quality/indices.py",
    "segmentation/tempo.py",
    "segmentation/viterbi.py",
    "signal/lms.py",
)
_PACKAGE = Path(__file__).parent
_PATIENCE_S = 300  # after which the compiling is taken to have been interrupted


def start_compiling() -> bool:
    """Start the compiling, unless it is done or under way. Return whether it is under way now."""
    with suppress(OSError, RuntimeError):  # with no folder to write to, Numba can keep nothing either
        if not _mark("done").exists() and not is_compiling():
            leave_mark("begun")
            subprocess.Popen(
                [sys.executable, "-P", "-m", "pcgcore.evaluation.every_loop"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                **apart_from_console(),
            )
    return is_compiling()


def is_compiling() -> bool:
    """Return whether the loops are being compiled in the background."""
    try:
        return not _mark("done").exists() and time.time() - _mark("begun").stat().st_mtime < _PATIENCE_S
    except (OSError, RuntimeError):
        return False


def leave_mark(stage: str) -> None:
    """Note on disk that the compiling has "begun", or is "done"."""
    _mark(stage).parent.mkdir(parents=True, exist_ok=True)
    _mark(stage).touch()


def _mark(stage: str) -> Path:
    """It lies where Numba keeps what it has compiled, so that clearing one clears the other."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folder = Path(chosen)
    elif os.access(_PACKAGE, os.W_OK):
        folder = _PACKAGE / "__pycache__"
    else:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")
    return folder / f"loops-{_version()}.{stage}"


@cache
def _version() -> str:
    numba = find_spec("numba")
    installed_at = Path(numba.origin).stat().st_mtime_ns if numba and numba.origin else 0
    digest = hashlib.sha256(f"{sys.version} {installed_at}".encode())
    for name in WITH_LOOPS:
        digest.update((_PACKAGE / name).read_bytes())
    return digest.hexdigest()[:16]

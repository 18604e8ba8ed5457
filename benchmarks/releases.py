"""Run a `pcg` command of this checkout, or of the first release, and measure it. Both use the same libraries."""

import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import Cost, measured

THIS_RELEASE = Path(__file__).parents[1]
_FIRST_COMMIT = "d0e2850"


@contextmanager
def first_release() -> Iterator[Path]:
    """Yield a folder with the first release's code, from git."""
    with tempfile.TemporaryDirectory() as scratch:
        archive, code = Path(scratch, "code.tar"), Path(scratch, "code")
        subprocess.run(["git", "archive", "--output", archive, _FIRST_COMMIT], cwd=THIS_RELEASE, check=True)
        with tarfile.open(archive) as opened:
            opened.extractall(code, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)
        yield code


def start(code: Path, workspace: Path, *words: object, **variables: str) -> "subprocess.Popen[str]":
    """Start `pcg` with these words and environment variables. Its result can be read from its `stdout`."""
    environment = os.environ | variables | {"PYTHONPATH": str(code), "PCG_WORKSPACE": str(workspace)}
    command = [sys.executable, "-m", "pcgcore", *map(str, words)]
    return subprocess.Popen(
        command, cwd=code, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def timed(code: Path, workspace: Path, *words: object, **variables: str) -> Cost:
    """Run `pcg`, and return its cost, with what it printed."""
    process = start(code, workspace, *words, **variables)
    with measured(process.pid) as cost:
        cost.output, _ = process.communicate()
    if process.returncode:
        sys.exit(f"pcg {words[0]} failed in {code}.")
    return cost

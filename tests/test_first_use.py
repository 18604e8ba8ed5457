import subprocess
from pathlib import Path

import pytest

from pcgcore import first_use

PACKAGE = Path(first_use.__file__).parent


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The commands that are started, after a new install."""
    commands = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "compiled"))
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command))
    return commands


def test_every_file_with_a_loop_is_listed():
    with_loops = [path for path in PACKAGE.rglob("*.py") if "\n@compiled" in path.read_text()]
    assert sorted(with_loops) == [PACKAGE / name for name in first_use.WITH_LOOPS]


def test_two_commands_start_the_compiling_once(started):
    assert first_use.start_compiling() and first_use.start_compiling()
    assert len(started) == 1


def test_nothing_is_started_or_said_once_it_is_done(started):
    first_use.leave_mark("done")
    assert not first_use.start_compiling() and started == []


def test_compiling_that_was_interrupted_is_started_again(started, monkeypatch):
    first_use.start_compiling()
    monkeypatch.setattr(first_use, "_PATIENCE_S", 0)
    first_use.start_compiling()
    assert len(started) == 2


def test_nothing_is_started_where_nothing_can_be_kept(started, tmp_path):
    (tmp_path / "compiled").touch()
    assert not first_use.start_compiling() and started == []

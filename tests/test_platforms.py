"""What differs on Windows, with the platform simulated, and what a service account lacks."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import pcgcore as pcg
from deploy.check_platform import why_unsupported
from pcgcore.formats import archives
from pcgcore.numerics.compiling import compiled
from pcgcore.parallel import processes
from pcgcore.workspace.core import store

ROOT = Path(__file__).parents[1]


@pytest.fixture
def windows(monkeypatch):
    for module in (archives, processes, store):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


def test_a_workers_children_do_not_inherit_the_pipe_that_it_waits_on():
    child = "import sys; print(repr(sys.stdin.read()), flush=True)"
    worker = (
        "import os, subprocess, sys; from pcgcore.parallel.processes import take_standard_input;"
        f"pipe = take_standard_input(); subprocess.run([sys.executable, '-c', {child!r}]); print(os.read(pipe, 9))"
    )
    done = subprocess.run([sys.executable, "-c", worker], input="parent", capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["''", "b'parent'"]


def test_the_worker_gets_a_process_group_of_its_own(windows):
    assert processes.apart_from_console() == {"creationflags": 0x200}


def test_a_file_that_someone_has_open_is_replaced_once_they_close_it(windows, tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def refusing(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with store.replacing(tmp_path / "a") as file:
        file.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("aux.wav", "_aux.wav"),
        ("COM1/a?.wav", "_COM1/a_.wav"),
        (".. /b.wav", ".._/b.wav"),
        ("./auxiliary.wav", "auxiliary.wav"),
    ],
)
def test_an_archives_names_are_those_of_plain_files(windows, name, stored):
    assert archives.safe_path(Path("in"), name) == Path("in", stored)


def test_a_loop_is_compiled_even_where_it_cannot_be_kept():
    doubled = eval("lambda value: 2 * value")  # it has no file, so numba finds no place for its cache
    assert compiled(doubled)(4) == 8


def test_the_deployed_files_keep_up_with_the_manual_and_the_version():
    documented = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/how-to/server.md").read_text("utf-8"), re.DOTALL)[1]
    deployed = documented.replace("127.0.0.1:8501", "app:8501").replace("pcg.example.org", "_")
    assert (ROOT / "deploy/nginx.conf").read_text() == deployed
    assert f"\nversion: {pcg.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(
    ("machine", "reason"),
    [
        (((3, 11), "Linux", "aarch64", ""), ""),
        (((3, 14), "Windows", "AMD64", ""), ""),
        (((3, 12), "Darwin", "arm64", "14.5"), ""),
        (((3, 10), "Linux", "x86_64", ""), "this is 3.10"),
        (((3, 12), "Darwin", "x86_64", "14.5"), "Intel Mac"),
        (((3, 12), "Darwin", "arm64", "13.6"), "macOS 14"),
        (((3, 12), "Windows", "ARM64", ""), "Intel or AMD"),
    ],
)
def test_an_unsupported_machine_gets_a_sentence(machine, reason):
    said = why_unsupported(*machine)
    assert reason in said and bool(said) == bool(reason)

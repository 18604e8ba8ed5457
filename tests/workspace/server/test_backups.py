"""Backups, checks, and a full disk."""

import errno
import shutil
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from sqlalchemy import event

from pcgcore import (
    PcgError,
    Workspace,
    annotate,
    backup,
    check,
    get_history,
    get_recording,
    import_dataset,
    list_recordings,
    restore,
)
from tests.helpers import pcg, relabel


def dump(folder):
    with closing(sqlite3.connect(folder / "workspace.sqlite")) as connection:
        return list(connection.iterdump())


def test_backup_restore_and_check_from_the_command_line(workspace, cohort, tmp_path):
    relabel(workspace, cohort, "p0_0", "AS")
    pcg("backup", file := tmp_path / "b.zip")
    assert "exists already" in pcg("backup", file, ok=False).stderr
    assert "not empty" in pcg("restore", file, ok=False).stderr
    assert "no workspace" in pcg("check", "--workspace", tmp_path / "new", ok=False).stderr
    pcg("restore", file, "--workspace", tmp_path / "new")
    assert "is whole" in pcg("check", "--workspace", tmp_path / "new").stdout
    assert dump(tmp_path / "new") == dump(workspace.path)


@pytest.mark.both_engines
def test_a_backup_while_someone_annotates_holds_their_edits_up_to_a_moment(workspace, cohort, tmp_path):
    recording, started, stop = get_recording(workspace, cohort, "p0_0"), threading.Event(), threading.Event()

    def edit():
        for number in range(100_000):
            annotate(workspace, recording, "comment", str(number))
            started.set()
            if stop.is_set():
                return

    (editor := threading.Thread(target=edit)).start()
    started.wait(30)
    problems = backup(workspace, tmp_path / "b.zip")
    stop.set()
    editor.join()
    with Workspace(restore(tmp_path / "b.zip", tmp_path / "new")) as restored:
        assert problems == check(restored) == []
        kept = get_history(restored, get_recording(restored, cohort, "p0_0"))
    assert len(kept) > 1 and all(change in get_history(workspace, recording) for change in kept[:2] + kept[-2:])


@pytest.mark.both_engines
def test_check_names_spoilt_files_and_importing_again_mends_them(workspace, cohort, cohort_folder, tmp_path):
    first, second, *_ = (path for path in workspace.originals.rglob("*") if path.is_file())
    first.write_bytes(first.read_bytes()[:-1])
    second.unlink()
    problems = check(workspace)
    assert sorted(problem.split(".wav is ")[1][:7] for problem in problems) == ["damaged", "missing"]
    assert backup(workspace, tmp_path / "b.zip") == problems
    import_dataset(workspace, cohort_folder, name=cohort, synthetic=True)
    assert check(workspace) == []


def test_check_finds_a_damaged_database(workspace, cohort):
    workspace.close()
    with closing(sqlite3.connect(workspace.path / "workspace.sqlite")) as connection, connection:
        connection.execute("DELETE FROM datasets")
    assert "points to nothing in datasets" in " ".join(check(workspace))


@pytest.mark.parametrize("fault", ["cut short", "changed", "newer"])
def test_a_bad_backup_restores_nothing(workspace, cohort, tmp_path, fault):
    backup(workspace, good := tmp_path / "good.zip")
    with zipfile.ZipFile(good) as old, zipfile.ZipFile(bad := tmp_path / "bad.zip", "w") as new:
        for name in old.namelist():
            content = old.read(name) + b"!" * (fault == "changed" and name.startswith("originals"))
            new.writestr(
                name, content.replace(b'{"format":1,"version', b'{"format":2,"version') if fault == "newer" else content
            )
    if fault == "cut short":
        bad.write_bytes(good.read_bytes()[:-100])
    with pytest.raises(PcgError, match=r"bad\.zip"):
        restore(bad, tmp_path / "home" / "new")
    assert not any((tmp_path / "home").iterdir())


@pytest.mark.both_engines
def test_a_full_disk_stops_an_import_and_leaves_the_workspace_whole(workspace, cohort_folder, monkeypatch):
    def full(source, target):
        target.write(source.read(100))
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space left.*originals"):
        patch.setattr(shutil, "copyfileobj", full)
        import_dataset(workspace, cohort_folder, name="c")
    assert check(workspace) == [] and not list(workspace.originals.rglob("*.partial"))
    assert import_dataset(workspace, cohort_folder, name="c").imported == 16


def test_a_full_database_refuses_an_edit_clearly(workspace, cohort):
    recording = get_recording(workspace, cohort, "p0_0")
    workspace.close()
    event.listen(
        workspace._database.engine, "connect", lambda connection, _: connection.execute("PRAGMA max_page_count=1")
    )
    with pytest.raises(PcgError, match=r"workspace\.sqlite: database or disk is full"):
        for number in range(50):
            annotate(workspace, recording, "comment", f"{number} " + "x" * 1000)
    assert check(workspace) == [] and len(list_recordings(workspace, cohort)) == 16

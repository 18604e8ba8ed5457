"""Where an import's files come from: a folder, a zip, or an upload that waits in the workspace."""

import glob
import io
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

from pcgcore.errors import AccessError, FormatError, PcgError
from pcgcore.formats.archives import safe_path, unpack_zip
from pcgcore.formats.layouts.plan import printable
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import Workspace, access_of

_ABANDONED_AFTER_S = 2 * 24 * 3600


@dataclass(frozen=True)
class Source:
    path: Path  # the folder or file to read
    skipped: list[str]

    @property
    def root(self) -> Path:
        return self.path if self.path.is_dir() else self.path.parent

    def relative(self, message: str) -> str:
        """Name files as the user knows them, not by where they were unpacked."""
        return printable(message.replace(str(self.root / "_")[:-1], ""))


def stage_uploads(workspace: Workspace, files: Iterable[tuple[str, IO[bytes]]]) -> Path:
    """Write uploaded files where a worker can import them. A finished import removes them."""
    (uploads := workspace.path / "uploads").mkdir(exist_ok=True)
    for old in (folder for folder in uploads.iterdir() if folder.stat().st_mtime < time.time() - _ABANDONED_AFTER_S):
        shutil.rmtree(old, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(dir=uploads))
    for name, content in files:
        target = safe_path(folder, name)
        if target.exists():
            shutil.rmtree(folder)
            raise FormatError(f"{name}: two uploaded files have this name; upload their folder or a zip instead.")
        target.parent.mkdir(parents=True, exist_ok=True)
        content.seek(0)
        with target.open("wb") as copy:
            shutil.copyfileobj(content, copy)
    return folder


@contextmanager
def held_briefly(workspace: Workspace, files: Iterable[tuple[str, bytes]]) -> Iterator[Source]:
    """Put uploads on disk only while they are read. Errors name them as the user knows them."""
    source = Source(stage_uploads(workspace, ((name, io.BytesIO(content)) for name, content in files)), [])
    try:
        yield source
    except PcgError as error:
        raise FormatError(source.relative(str(error))) from error
    finally:
        shutil.rmtree(source.path, ignore_errors=True)


def is_upload(workspace: Workspace, path: Path) -> bool:
    return path.resolve().parent == workspace.path / "uploads"


def import_folders() -> list[Path]:
    named = os.environ.get("PCG_IMPORT_FOLDERS", "").split(os.pathsep)
    return [Path(name).expanduser().resolve() for name in named if name]


def reads_any_folder(workspace: Workspace) -> bool:
    """Someone who is not signed in is at this machine, and can read its disk anyway."""
    return not import_folders() and not access_of(workspace).user_id


def check_importable(workspace: Workspace, path: Path) -> None:
    """Refuse a path outside the configured folders, whether or not it exists, and links that lead out of them."""
    access_of(workspace).require(Right.RESEARCH)
    if "\0" in str(path):
        raise FormatError(f"{str(path)!r}: there is no such file or folder.")
    if reads_any_folder(workspace) or workspace.path / "uploads" in Path(os.path.realpath(path)).parents:
        return
    if not (folders := import_folders()):
        raise AccessError("This server imports only uploads; its admin can allow folders with --import-from.")
    # A single file is read with those beside it.
    for one in chain([path], path.rglob("*") if path.is_dir() else path.parent.glob(f"{glob.escape(path.stem)}*")):
        real = Path(os.path.realpath(one))
        if not any(map(real.is_relative_to, folders)) or real.is_relative_to(workspace.path):
            raise AccessError(f"{one}: it is outside the folders to import from: {', '.join(map(str, folders))}.")


@contextmanager
def opened(workspace: Workspace, path: Path, *, names_only: bool = False) -> Iterator[Source]:
    """Unpack any zip for as long as it is needed. With `names_only`, signals are left empty, which is quick."""
    uploaded = is_upload(workspace, path)
    archives = [
        file
        for file in (sorted(path.rglob("*")) if uploaded else [path])
        if file.suffix.lower() == ".zip" and file.is_file()
    ]
    if not archives:
        yield Source(path, [])
        return
    workspace.cache.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=workspace.cache, prefix="unpacked-") as scratch:
        if uploaded:
            shutil.copytree(path, scratch, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.[zZ][iI][pP]"))
        skipped = []
        for archive in archives:
            try:
                skipped += unpack_zip(
                    archive, Path(scratch, archive.stem if len(archives) > 1 else ""), names_only=names_only
                )
            except FormatError as error:
                raise FormatError(Source(path, []).relative(str(error))) from error
        yield Source(Path(scratch), skipped)

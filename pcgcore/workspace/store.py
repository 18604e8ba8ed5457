"""A workspace: one folder with the database, the original files by content hash, and a cache."""

import getpass
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import IO, Self

from platformdirs import user_data_path
from sqlalchemy.orm import Session

from db.database import Database, DatabaseError
from pcgcore.errors import StorageError, WorkspaceError, explain
from pcgcore.formats.checksums import file_digest
from pcgcore.formats.text import tidy

DATABASE = "workspace.sqlite"


class Workspace:
    """Opens the folder, or creates it. Without `path`, it is `PCG_WORKSPACE` or else the user's data folder.

    Annotations made through it are signed by `author`, by default `PCG_AUTHOR` or the login name.
    """

    def __init__(self, path: str | Path | None = None, *, author: str | None = None) -> None:
        self.path = workspace_path(path)
        self.author = checked_author(author or os.environ.get("PCG_AUTHOR") or _login_name())
        self.originals, self.cache = self.path / "originals", self.path / "cache"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._database = Database(self.path / DATABASE)
        except OSError as error:
            raise WorkspaceError(f"The workspace cannot be opened: {explain(error)}") from error
        except DatabaseError as error:
            raise StorageError(str(error)) from error

    def as_author(self, author: str) -> "Workspace":
        """Return the same workspace, signing with another name."""
        other = copy(self)
        other.author = checked_author(author)
        return other

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"


def workspace_path(path: str | Path | None) -> Path:
    chosen = path or os.environ.get("PCG_WORKSPACE") or user_data_path("pcg-workbench", appauthor=False)
    return Path(chosen).expanduser().resolve()


@contextmanager
def transaction(workspace: Workspace, *, write: bool = False) -> Iterator[Session]:
    try:
        with workspace._database.write() if write else workspace._database.read() as session:
            yield session
    except DatabaseError as error:
        raise StorageError(str(error)) from error


def checked_author(name: str) -> str:
    if not 0 < len(name := tidy(name)) <= 100 or not name.isprintable():
        raise WorkspaceError("An annotator's name must be 1 to 100 printable characters.")
    return name


def original_path(originals: Path, digest: str) -> Path:
    return originals / digest[:2] / digest


def keep_original(originals: Path, path: Path) -> str:
    """Copy a file into the store, unless a sound copy is there, and return its SHA-256."""
    digest = file_digest(path)
    if not (target := original_path(originals, digest)).exists() or file_digest(target) != digest:
        with path.open("rb") as source, replacing(target) as kept:
            shutil.copyfileobj(source, kept)
            kept.flush()
            os.fsync(kept.fileno())
    return digest


@contextmanager
def replacing(target: Path) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(dir=target.parent, prefix=".", suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
        Path(partial).replace(target)
    except OSError as error:
        error.filename = error.filename or str(target)  # a full disk names no file
        raise
    finally:
        Path(partial).unlink(missing_ok=True)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "local user"

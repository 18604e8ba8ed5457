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

from sqlalchemy import URL
from sqlalchemy.orm import Session

from db.database import Database, DatabaseError
from db.postgres import without_password
from pcgcore.errors import AccessError, StorageError, WorkspaceError, explain
from pcgcore.formats.checksums import file_digest
from pcgcore.formats.text import tidy
from pcgcore.workspace.core.access import Access, Right, access_of_user
from pcgcore.workspace.core.location import DATABASE, POINTER, database_url, workspace_path

PRIVATE = 0o700  # of a new workspace's folder


class Workspace:
    """Opens the folder, or creates it. Without `path`, it is `PCG_WORKSPACE` or else the user's data folder.

    Annotations made through it are signed by `author`, by default `PCG_AUTHOR` or the login name. `database` is a
    PostgreSQL URL (`PCG_DATABASE_URL`), and `scheduler` a Dask scheduler's address (`PCG_SCHEDULER`).
    """

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        author: str | None = None,
        database: str | None = None,
        scheduler: str | None = None,
    ) -> None:
        self.path = workspace_path(path)
        self.author = checked_author(author or os.environ.get("PCG_AUTHOR") or _login_name())
        self.scheduler = os.environ.get("PCG_SCHEDULER", "") if scheduler is None else scheduler
        self.originals, self.cache = self.path / "originals", self.path / "cache"
        self._signed_in = False
        try:
            if (url := database_url(self.path, database)) and not (self.path / POINTER).exists():
                claim_database(self.path, url).close()
            self.path.mkdir(PRIVATE, parents=True, exist_ok=True)
            self._database = Database(self.path / DATABASE, url)
        except OSError as error:
            raise WorkspaceError(f"The workspace cannot be opened: {explain(error)}") from error
        except DatabaseError as error:
            raise StorageError(str(error)) from error

    def as_author(self, author: str) -> "Workspace":
        """Return the same workspace, signing with another name."""
        if self._signed_in and checked_author(author) != self.author:
            raise AccessError(f"You are signed in as {self.author}, and cannot act as someone else.")
        other = copy(self)
        other.author = checked_author(author)
        return other

    def as_user(self, name: str) -> "Workspace":
        """Return the same workspace, held to an account's roles and datasets as they stand at each call."""
        other = self.as_author(name)
        other._signed_in = True
        return other

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"


def claim_database(folder: Path, url: URL) -> Database:
    """Point a new folder to an empty PostgreSQL database. Two folders on one database would each lack files."""
    database = Database(folder / DATABASE, url, empty=True)
    if not database.is_empty() and not (folder / POINTER).exists():
        database.close()
        raise WorkspaceError(
            f"{database.name}: it is in use, and {folder} is not its workspace; choose that folder, or an empty "
            f"database."
        )
    folder.mkdir(PRIVATE, parents=True, exist_ok=True)
    with replacing(folder / POINTER) as file:
        file.write(f"{without_password(url)}\n".encode())
    return database


def as_owner(workspace: Workspace) -> Workspace:
    """For bookkeeping that is no user's act."""
    other = copy(workspace)
    other._signed_in = False
    return other


@contextmanager
def transaction(workspace: Workspace, *, write: bool = False, right: Right | None = None) -> Iterator[Session]:
    """Unless it names another `right`, a write is for researchers: one that is forgotten is refused, not allowed."""
    try:
        with workspace._database.write() if write else workspace._database.read() as session:
            access = access_of_user(session, workspace.author) if workspace._signed_in else Access(workspace.author)
            access.require(right or (Right.RESEARCH if write else Right.LISTEN))
            session.info[Access] = access
            yield session
    except DatabaseError as error:
        raise StorageError(str(error)) from error


def access_of(workspace: Workspace) -> Access:
    with transaction(workspace) as session:
        return session.info[Access]


def checked_author(name: str) -> str:
    if not 0 < len(name := tidy(name)) <= 100 or not name.isprintable():
        raise WorkspaceError("A person's name must be 1 to 100 printable characters.")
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

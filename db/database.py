"""Connections, transactions and the upgrade to the current format."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL
from sqlalchemy.exc import DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from db import formats
from db.memo import Memo, tracking_revision
from db.postgres import Postgres
from db.sqlite import PATIENCE_S, Sqlite


class DatabaseError(Exception):
    """The database cannot be used. The message says why."""


class Database:
    """The SQLite file `path`, or else PostgreSQL at `url`, upgraded to the current format.

    It is safe to share between threads. Keep transactions short: there is one writer at a time. With either engine, a
    copy goes beside `path` before a migration. With `empty`, nothing is created or upgraded, which is what `is_empty`
    and `fill_from` need.
    """

    def __init__(self, path: Path, url: URL | None = None, *, empty: bool = False) -> None:
        try:
            self.backend = Postgres(url) if url else Sqlite(path)
        except ImportError as error:
            raise DatabaseError("PostgreSQL needs its driver: pip install 'pcg-workbench[postgres]'.") from error
        self.path = path
        self.name = self.backend.name
        self.engine = self.backend.engine
        self._memo = Memo()
        self._write_lock = threading.Lock()
        if empty:
            return
        try:
            with self._explained():
                self._upgrade()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Yield a session that sees the database as it is at one moment."""
        with self._explained(), Session(self.backend.reader, info={Memo: self._memo}) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Yield a session that commits on leaving, or rolls back on an error."""
        # Threads queue here, because SQLite's own lock goes to whichever writer happens to retry first.
        if not self._write_lock.acquire(timeout=2 * PATIENCE_S):
            raise DatabaseError(f"{self.name}: it is busy.")
        try:
            with (
                self._explained(),
                Session(self.backend.writer, expire_on_commit=False) as session,
                session.begin(),
                tracking_revision(session),
            ):
                yield session
        finally:
            self._write_lock.release()

    def copy_to(self, path: Path) -> None:
        """Copy it into a new SQLite file as it is at one moment, without holding up writers."""
        with self._explained():
            if isinstance(self.backend, Sqlite):
                self.backend.copy_to(path)
                return
            copy = Sqlite(path)
            try:
                formats.transfer(self.backend, copy)
            finally:
                copy.engine.dispose()

    def is_empty(self) -> bool:
        """Return whether it has no tables."""
        with self._explained(), self.engine.connect() as connection:
            return formats.format_of(connection) is None

    def fill_from(self, other: "Database") -> None:
        """Copy every row of another database into this empty one."""
        with self._explained():
            formats.transfer(other.backend, self.backend)

    def faults(self) -> list[str]:
        """Return a sentence for each sign of damage."""
        try:
            with self._explained(), self.engine.connect() as connection:
                return [f"{self.name}: {fault}." for fault in self.backend.faults(connection)]
        except DatabaseError as error:
            return [str(error)]

    def purge(self) -> None:
        """Clear out what is left of deleted rows."""
        self._memo.clear()
        with self._explained():
            self.backend.purge()

    def copies_before_migrations(self) -> list[Path]:
        """Return the copies that were made before each migration, and that nobody has deleted."""
        return list(self.path.parent.glob(self._copy_name("*")))

    def close(self) -> None:
        """Close every connection."""
        self.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the driver's errors into DatabaseError. A broken constraint is our bug, and passes unchanged."""
        try:
            yield
        except IntegrityError:
            raise
        except (DBAPIError, PoolTimeoutError, sqlite3.DatabaseError) as error:
            driver_error = getattr(error, "orig", error)
            first_line = str(driver_error).strip().partition("\n")[0]
            raise DatabaseError(f"{self.name}: {first_line.rstrip('.')}.") from error

    def _copy_name(self, format: str) -> str:
        return f"{self.path.stem}-format-{format}{self.path.suffix}"

    def _upgrade(self) -> None:
        with self.backend.reader.connect() as connection:
            stored_format = formats.format_of(connection)
        if stored_format == formats.FORMATS[-1]:
            return
        if stored_format is not None and stored_format not in formats.FORMATS:
            raise DatabaseError(
                f"{self.name}: it is from a newer PCG Workbench or another program, and was left alone."
            )
        self.backend.prepare()
        with self.backend.writer.begin() as connection:
            # Under the lock, and with the format read again: another process may have upgraded it meanwhile.
            if stored_format and formats.format_of(connection) == stored_format:
                copy = self.path.with_name(self._copy_name(stored_format))
                copy.unlink(missing_ok=True)  # left by a migration that failed
                self.copy_to(copy)
            formats.migrate(connection, "head")

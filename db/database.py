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
from db.memo import Memo, count_changes
from db.postgres import Postgres
from db.sqlite import PATIENCE_S, Sqlite


class DatabaseError(Exception):
    """The database cannot be used. The message says why."""


class Database:
    """Safe to share between threads. Keep transactions short: there is one writer at a time.

    It is the SQLite file `path`, or else PostgreSQL at `url`. Either way, a copy goes beside `path` before a
    migration. With `empty`, it is left as it is found, for `is_empty` and `fill_from`.
    """

    def __init__(self, path: Path, url: URL | None = None, *, empty: bool = False) -> None:
        try:
            self.backend = Postgres(url) if url else Sqlite(path)
        except ImportError as error:
            raise DatabaseError("PostgreSQL needs its driver: pip install 'pcg-workbench[postgres]'.") from error
        self.path, self.name, self.engine = path, self.backend.name, self.backend.engine
        self._memo, self._turn = Memo(), threading.Lock()
        try:
            with self._explained():
                if not empty:
                    self._upgrade()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._explained(), Session(self.backend.reader, info={Memo: self._memo}) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit on leaving, or roll back on an error."""
        if not self._turn.acquire(timeout=2 * PATIENCE_S):  # a queue, where SQLite's own lock is a lottery
            raise DatabaseError(f"{self.name}: it is busy.")
        try:
            with (
                self._explained(),
                Session(self.backend.writer, expire_on_commit=False) as session,
                session.begin(),
                count_changes(session),
            ):
                yield session
        finally:
            self._turn.release()

    def copy_to(self, path: Path) -> None:
        """Copy it into a new SQLite file as it is at one moment, without holding up writers."""
        with self._explained():
            if isinstance(self.backend, Sqlite):
                return self.backend.copy_to(path)
            copy = Sqlite(path)
            try:
                formats.transfer(self.backend, copy)
            finally:
                copy.engine.dispose()

    def is_empty(self) -> bool:
        with self._explained(), self.engine.connect() as connection:
            return formats.format_of(connection) is None

    def fill_from(self, other: "Database") -> None:
        with self._explained():
            formats.transfer(other.backend, self.backend)

    def faults(self) -> list[str]:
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

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except (DBAPIError, PoolTimeoutError, sqlite3.DatabaseError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0].rstrip(".")
            raise DatabaseError(f"{self.name}: {cause}.") from error

    def _upgrade(self) -> None:
        with self.backend.reader.connect() as connection:
            found = formats.format_of(connection)
        if found == formats.FORMATS[-1]:
            return
        if found is not None and found not in formats.FORMATS:
            raise DatabaseError(
                f"{self.name}: it is from a newer PCG Workbench or another program, and was left alone."
            )
        self.backend.prepare()
        with self.backend.writer.begin() as connection:
            # Under the lock, and with the format read again: another process may have upgraded it meanwhile.
            if found and formats.format_of(connection) == found:
                copy = self.path.with_name(f"{self.path.stem}-format-{found}{self.path.suffix}")
                copy.unlink(missing_ok=True)  # left by a migration that failed
                self.copy_to(copy)
            formats.migrate(connection, "head")

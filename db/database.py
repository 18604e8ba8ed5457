"""Connections, transactions and the upgrade to the current format."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DatabaseError as DriverError
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

MIGRATIONS = Path(__file__).parent / "migrations"
FORMATS = sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
_PATIENCE_S = 30


class DatabaseError(Exception):
    """The database cannot be used. The message says why."""


class Database:
    """Safe to share between threads. Keep transactions short: there is one writer at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.engine = create_engine(
            URL.create("sqlite", database=str(path)), connect_args={"timeout": _PATIENCE_S}, max_overflow=-1
        )
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "begin", _begin)
        self._writer = self.engine.execution_options(writes=True)
        with self._explained():
            self._upgrade()

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._explained(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit on leaving, or roll back on an error."""
        with self._explained(), Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def copy_to(self, path: Path) -> None:
        """Copy it as it is at one moment, without holding up writers."""
        with (
            self._explained(),
            closing(sqlite3.connect(self.path, timeout=_PATIENCE_S)) as source,
            closing(sqlite3.connect(path)) as copy,
        ):
            source.backup(copy)

    def faults(self) -> list[str]:
        try:
            with self.engine.connect() as connection:
                found = [
                    line for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars() if line != "ok"
                ]
                loose = connection.exec_driver_sql("PRAGMA foreign_key_check")
                return found + [f"row {row} of {table} points to nothing in {other}" for table, row, other, _ in loose]
        except DriverError as error:
            return [str(error.orig)]

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except IntegrityError:
            raise
        except (DriverError, sqlite3.DatabaseError) as error:
            raise DatabaseError(f"{self.path}: {getattr(error, 'orig', error)}.") from error

    def _upgrade(self) -> None:
        with self.engine.connect() as connection:
            tables = inspect(connection).get_table_names()
            found = (
                connection.scalar(text("SELECT version_num FROM alembic_version"))
                if "alembic_version" in tables
                else None
            )
        if found == FORMATS[-1]:
            return
        if tables and found not in FORMATS:
            raise DatabaseError(
                f"{self.path}: it is from a newer PCG Workbench or another program, and was left alone."
            )
        from alembic import command
        from alembic.config import Config

        self._use_wal()
        with self._writer.begin() as connection:
            # Under the lock, and with the format read again: another process may have upgraded it meanwhile.
            if found and connection.scalar(text("SELECT version_num FROM alembic_version")) == found:
                self.copy_to(self.path.with_name(f"{self.path.stem}-format-{found}{self.path.suffix}"))
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")

    def _use_wal(self) -> None:
        """The file keeps this mode. The switch ignores the busy timeout, so two first starts must take turns."""
        deadline = time.monotonic() + _PATIENCE_S
        with closing(sqlite3.connect(self.path)) as connection:
            while True:
                try:
                    connection.execute("PRAGMA journal_mode=WAL")
                    return
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)


def _configure(connection: Any, record: Any) -> None:
    connection.isolation_level = None  # _begin starts transactions instead
    connection.execute("PRAGMA foreign_keys=ON")


def _begin(connection: Connection) -> None:
    # A writer takes its lock at once: upgrading a read lock fails without waiting.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

"""What is particular to SQLite."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, text

PATIENCE_S = 30  # how long a writer waits for its turn


class Sqlite:
    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self.engine = create_engine(
            URL.create("sqlite", database=str(path)), connect_args={"timeout": PATIENCE_S}, max_overflow=-1
        )
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "begin", _begin)
        self.reader, self.writer = self.engine, self.engine.execution_options(writes=True)

    def prepare(self) -> None:
        """The file keeps WAL mode. The switch ignores the busy timeout, so two first starts must take turns."""
        deadline = time.monotonic() + PATIENCE_S
        with closing(sqlite3.connect(self.path)) as connection:
            while True:
                try:
                    connection.execute("PRAGMA journal_mode=WAL")
                    return
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)

    def copy_to(self, path: Path) -> None:
        with (
            closing(sqlite3.connect(self.path, timeout=PATIENCE_S)) as source,
            closing(sqlite3.connect(path)) as copy,
        ):
            source.backup(copy)

    def faults(self, connection: Connection) -> list[str]:
        found = [line for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars() if line != "ok"]
        loose = connection.exec_driver_sql("PRAGMA foreign_key_check")
        return found + [f"row {row} of {table} points to nothing in {other}" for table, row, other, _ in loose]

    def purge(self) -> None:
        with closing(sqlite3.connect(self.path, timeout=PATIENCE_S, isolation_level=None)) as connection:
            connection.execute("VACUUM")
            if connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                raise sqlite3.OperationalError("a long read kept deleted rows in its journal")

    def last_ids(self, connection: Connection) -> dict[str, int]:
        return dict(connection.exec_driver_sql("SELECT name, seq FROM sqlite_sequence").all())

    def set_last_id(self, connection: Connection, table: str, last: int) -> None:
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), {"name": table})
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), {"name": table, "last": last})


def _configure(connection: Any, record: Any) -> None:
    connection.isolation_level = None  # _begin starts transactions instead
    connection.execute("PRAGMA foreign_keys=ON")


def _begin(connection: Connection) -> None:
    # A writer takes its lock at once: upgrading a read lock fails without waiting.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

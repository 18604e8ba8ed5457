import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from db.database import Database, DatabaseError
from db.models import Base


def test_the_migrations_build_the_models_in_wal_mode(tmp_path):
    with Database(tmp_path / "a?%b.sqlite").engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


def test_a_newer_database_is_refused_untouched(tmp_path):
    Database(path := tmp_path / "w.sqlite").close()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    with pytest.raises(DatabaseError, match="newer"):
        Database(path)
    assert path.read_bytes() == before


def test_a_damaged_database_is_named(tmp_path):
    (tmp_path / "w.sqlite").write_text("not a database, but long enough to have a header")
    with pytest.raises(DatabaseError, match=r"w\.sqlite: file is not a database"):
        Database(tmp_path / "w.sqlite")


def test_several_first_starts_at_once(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        assert len(list(pool.map(Database, [tmp_path / "w.sqlite"] * 4))) == 4

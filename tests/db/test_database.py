import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from db import database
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


@pytest.mark.parametrize("works", [True, False])
def test_a_migration_takes_a_copy_first_and_is_all_or_nothing(tmp_path, monkeypatch, works):
    Database(path := tmp_path / "w.sqlite").close()
    shutil.copytree(database.MIGRATIONS, later := tmp_path / "migrations")
    (later / "versions" / "9998_later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9998', {(now := database.FORMATS[-1])!r}\n"
        f"def upgrade():\n    op.execute('DROP TABLE comments')\n    assert {works}"
    )
    monkeypatch.setattr(database, "MIGRATIONS", later)
    monkeypatch.setattr(database, "FORMATS", [*database.FORMATS, "9998"])
    with nullcontext() if works else pytest.raises(AssertionError):
        Database(path).close()
    for file, kept in ((tmp_path / f"w-format-{now}.sqlite", True), (path, not works)):
        with closing(sqlite3.connect(file)) as connection:
            assert bool(connection.execute("PRAGMA table_info(comments)").fetchall()) == kept

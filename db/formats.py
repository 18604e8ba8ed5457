"""The database's format versions, and copying all rows between two databases of one format."""

from pathlib import Path

from sqlalchemy import JSON, Connection, MetaData, Table, Text, inspect, text

from db.postgres import Postgres
from db.sqlite import Sqlite

MIGRATIONS = Path(__file__).parent / "migrations"
# The revisions' names, oldest first. A migration's file is named after its revision, as in 0002_accounts.py.
FORMATS = sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def format_of(connection: Connection) -> str | None:
    """Return the format, such as "0002". It is None for an empty database, and "" for another program's."""
    tables = inspect(connection).get_table_names()
    if "alembic_version" in tables:
        return connection.scalar(text("SELECT version_num FROM alembic_version")) or ""
    return "" if tables else None


def migrate(connection: Connection, to: str) -> None:
    """Run the migrations up to the format `to`. "head" is the newest."""
    # Imported here, since most starts need no migration.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))  # Alembic interpolates "%"
    command.upgrade(config, to)


def transfer(source: Sqlite | Postgres, target: Sqlite | Postgres) -> None:
    """Fill an empty database from one moment of another, whole or not at all."""
    target.prepare()
    with source.reader.connect() as reading, target.writer.begin() as writing:
        migrate(writing, format_of(reading) or "head")
        schema = MetaData()
        schema.reflect(writing, only=lambda name, _: name != "alembic_version")
        last_ids = source.last_ids(reading)
        for table in schema.sorted_tables:
            highest_copied = _copy_table(table, reading, writing)
            # The source's counter may be higher than any row's ID: the IDs of deleted rows stay used.
            last_id = max(highest_copied, last_ids.get(table.name, 0))
            if last_id:
                target.set_last_id(writing, table.name, last_id)


def _copy_table(table: Table, reading: Connection, writing: Connection) -> int:
    """Copy a table's rows, and return the highest ID among them, or 0 if there is none."""
    for column in table.columns:
        if isinstance(column.type, JSON):
            column.type = Text()  # it is copied as it is stored, without being parsed
    writing.execute(table.delete())  # a migration may have added rows
    highest_id = 0
    query = table.select().order_by(*table.primary_key).execution_options(yield_per=2000)
    for rows in reading.execute(query).mappings().partitions():
        writing.execute(table.insert(), [dict(row) for row in rows])
        if "id" in table.columns:
            highest_id = max(highest_id, rows[-1]["id"])
    return highest_id

"""The database's format versions, and copying all rows between two databases of one format."""

from pathlib import Path

from sqlalchemy import JSON, Connection, MetaData, Text, inspect, text

from db.postgres import Postgres
from db.sqlite import Sqlite

MIGRATIONS = Path(__file__).parent / "migrations"
FORMATS = sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def format_of(connection: Connection) -> str | None:
    """None for an empty database, and "" for another program's."""
    if "alembic_version" in (tables := inspect(connection).get_table_names()):
        return connection.scalar(text("SELECT version_num FROM alembic_version")) or ""
    return "" if tables else None


def migrate(connection: Connection, to: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to)


def transfer(source: Sqlite | Postgres, target: Sqlite | Postgres) -> None:
    """Fill an empty database from one moment of another, whole or not at all."""
    target.prepare()
    with source.reader.connect() as reading, target.writer.begin() as writing:
        migrate(writing, format_of(reading) or "head")
        (tables := MetaData()).reflect(writing, only=lambda name, _: name != "alembic_version")
        last_ids = source.last_ids(reading)
        for table in tables.sorted_tables:
            for column in (column for column in table.columns if isinstance(column.type, JSON)):
                column.type = Text()  # it travels as it is stored
            writing.execute(table.delete())  # a migration may have added rows
            query = table.select().order_by(*table.primary_key).execution_options(yield_per=2000)
            for rows in reading.execute(query).mappings().partitions():
                writing.execute(table.insert(), [dict(row) for row in rows])
                if "id" in table.columns:
                    last_ids[table.name] = max(last_ids.get(table.name, 0), rows[-1]["id"])
            if last := last_ids.get(table.name):  # the IDs of deleted rows stay used
                target.set_last_id(writing, table.name, last)

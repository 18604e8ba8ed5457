"""Accounts, the audit log, and the revision that tells when remembered answers are stale."""

import sqlalchemy as sa
from alembic import op

from db.columns import JSON, TEXT

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("name", TEXT, nullable=False, unique=True),
        sa.Column("password_hash", TEXT, nullable=False),
        sa.Column("roles", JSON, nullable=False),
        sa.Column("all_datasets", sa.Boolean(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "grants",
        sa.Column("user_id", sa.Integer(), sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("dataset_id", sa.Integer(), sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    )
    op.create_table(
        "sign_ins",
        sa.Column("token_hash", TEXT, primary_key=True),
        sa.Column("user_id", sa.Integer(), sa.ForeignKey("users.id", ondelete="CASCADE"), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
    )
    op.create_table(
        "failures",
        sa.Column("key", TEXT, primary_key=True),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("last_at", sa.DateTime(), nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("who", TEXT, nullable=False),
        sa.Column("signed_in", sa.Boolean(), nullable=False),
        sa.Column("action", TEXT, nullable=False),
        sa.Column("dataset", TEXT, nullable=False),
        sa.Column("detail", TEXT, nullable=False),
        sqlite_autoincrement=True,
    )
    counter = op.create_table("revision", sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False))
    op.bulk_insert(counter, [{"number": 0}])
    op.add_column("jobs", sa.Column("signed_in", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("runs", sa.Column("dataset_ids", JSON, nullable=False, server_default="[]"))
    _note_datasets_of_runs(op.get_bind())


def _note_datasets_of_runs(connection: sa.Connection) -> None:
    used: dict[int, list[int]] = {}
    for run, dataset in connection.exec_driver_sql(
        "SELECT DISTINCT run_id, dataset_id FROM run_recordings LEFT JOIN recordings ON recordings.id = recording_id"
    ):
        used.setdefault(run, []).append(dataset or 0)  # no account has a grant for 0, a deleted dataset
    runs = sa.table("runs", sa.column("id", sa.Integer()), sa.column("dataset_ids", JSON))
    for run, datasets in used.items():
        connection.execute(runs.update().where(runs.c.id == run).values(dataset_ids=sorted(datasets)))

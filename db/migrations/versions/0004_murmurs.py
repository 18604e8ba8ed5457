"""What the murmur detector heard, and a name of its own for the segmenter that stored runs used."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from db.columns import JSON, TEXT

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "murmurs",
        sa.Column("recording_id", sa.Integer(), nullable=False),
        sa.Column("detector", TEXT, nullable=False),
        sa.Column("evidence", JSON, nullable=False),
        sa.ForeignKeyConstraint(
            ["recording_id"], ["recordings.id"], name=op.f("fk_murmurs_recording_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("recording_id", name=op.f("pk_murmurs")),
    )

    # "network" has new weights from this format on. A stored run must still be cut by those that it used.
    runs = sa.table("runs", sa.column("id", sa.Integer()), sa.column("spec", JSON))
    connection = op.get_bind()
    for run_id, spec in connection.execute(sa.select(runs.c.id, runs.c.spec)).all():
        for holder in (spec["task"], *spec["methods"]):
            _rename_segmenter(holder)
        connection.execute(runs.update().where(runs.c.id == run_id).values(spec=spec))


def _rename_segmenter(task_or_method: dict[str, Any]) -> None:
    if task_or_method.get("segmenter") == "network":
        task_or_method["segmenter"] = "network-1"

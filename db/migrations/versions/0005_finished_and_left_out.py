"""Which saved beats finish a record, and what a run left out."""

import sqlalchemy as sa
from alembic import op

from db.columns import JSON

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("runs", sa.Column("left_out", JSON, nullable=True))

    # Saved beats used to finish a record. Those that were saved then still do, so that nobody's progress is lost.
    op.add_column("annotations", sa.Column("finishes", sa.Boolean(), server_default=sa.false(), nullable=False))
    annotations = sa.table("annotations", sa.column("part"), sa.column("author_kind"), sa.column("finishes"))
    peoples_beats = (annotations.c.part == "beats") & (annotations.c.author_kind != "import")
    op.execute(annotations.update().where(peoples_beats).values(finishes=sa.true()))

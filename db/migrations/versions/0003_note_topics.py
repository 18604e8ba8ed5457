"""The topic of each of a run's notes, so that no page has to recognise a note by its words."""

import sqlalchemy as sa
from alembic import op

from db.columns import JSON

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("runs", sa.Column("note_topics", JSON, nullable=False, server_default="[]"))

"""A name of its own for the segmenter that stored runs used."""

import sqlalchemy as sa
from alembic import op

from db.columns import JSON

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    # "network" has new weights from this format on. A stored run must still be cut by those that it used.
    runs = sa.table("runs", sa.column("id", sa.Integer()), sa.column("spec", JSON))
    connection = op.get_bind()
    for run_id, spec in connection.execute(sa.select(runs.c.id, runs.c.spec)).all():
        for task_or_method in (spec["task"], *spec["methods"]):
            if task_or_method.get("segmenter") == "network":
                task_or_method["segmenter"] = "network-2"
        connection.execute(runs.update().where(runs.c.id == run_id).values(spec=spec))

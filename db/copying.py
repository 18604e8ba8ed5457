"""Copy recordings into another dataset, with all that is known about them."""

from collections.abc import Sequence

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from db.models import Annotation, Recording, Screening


def copy_recordings(session: Session, dataset_id: int, copies: Sequence[tuple[Recording, str, str]]) -> None:
    """Each of `copies` is a recording, its new name and its new source."""
    for start in range(0, len(copies), 500):
        made = {}
        for row, name, source in copies[start : start + 500]:
            values = {
                column.name: getattr(row, column.name) for column in Recording.__table__.columns if column.name != "id"
            }
            made[row.id] = Recording(**values | {"dataset_id": dataset_id, "name": name, "source": source})
        session.add_all(made.values())
        session.flush()
        for model in (Annotation, Screening):
            query = select(model.__table__).where(model.recording_id.in_(made)).order_by(*model.__table__.primary_key)
            rows = [
                {key: value for key, value in row.items() if key not in ("id", "edit")}
                | {"recording_id": made[row["recording_id"]].id}
                for row in session.execute(query).mappings()
            ]
            if rows:
                session.execute(insert(model), rows)

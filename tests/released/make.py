"""Write a small synthetic backup in the present format, with a saved model and a run file."""

import tempfile
from pathlib import Path

from sqlalchemy import select

import pcgcore as pcg
from db import models
from db.formats import FORMATS
from pcgcore.workspace.core.store import transaction
from tests.helpers import relabel, write_cohort

if __name__ == "__main__":
    stem = Path(__file__).with_name(f"synthetic-{FORMATS[-1]}")
    with tempfile.TemporaryDirectory() as folder, pcg.Workspace(Path(folder, "w"), author="simulated reader") as own:
        pcg.import_dataset(own, write_cohort(Path(folder, "in"), each=1, seconds=3), name="cohort", synthetic=True)
        pcg.screen(own, "cohort")
        relabel(own, "cohort", "p1_0", "AS")
        pcg.annotate(own, pcg.get_recording(own, "cohort", "p1_0"), "events", [pcg.Span(100, 500, "murmur")])
        (own.path / "models").mkdir()
        pcg.train_model(own, "cohort", "cochleagram+pca+svm", own.path / "models" / "synthetic.pcgmodel", folds=2)
        pcg.describe_run(own, 1, name="First", comment="Synthetic data")
        pcg.add_user(own, "simulated reader", ["clinician"], password="synthetic password", datasets=["cohort"])
        with transaction(own, write=True) as session:
            for job in session.scalars(select(models.Job).filter_by(kind="import")):
                job.arguments = job.arguments | {"path": "in"}
        with own._database.engine.raw_connection().driver_connection as connection:
            connection.execute("VACUUM")
        pcg.backup(own, stem.with_suffix(".zip"))
        pcg.export_run(own, 1, stem.with_suffix(".json"))

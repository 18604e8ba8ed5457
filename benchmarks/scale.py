"""Ten times the recordings: how much more do importing and the duplicate search cost?"""

import tempfile
from pathlib import Path
from typing import Any

from benchmarks.cohorts import write_large_cohort
from benchmarks.common import measured, scratch_workspace, show
from pcgcore.workspace.curation.imports import import_dataset
from pcgcore.workspace.datasets.duplicates import find_duplicates


def main() -> None:
    rows: list[tuple[Any, ...]] = []
    for count in (1000, 10_000):
        with tempfile.TemporaryDirectory() as folder, scratch_workspace() as workspace:
            cohort = write_large_cohort(Path(folder) / "cohort", count, seconds=10)
            with measured() as importing:
                import_dataset(workspace, cohort, name="large", synthetic=True)
            with measured() as searching:
                pairs = find_duplicates(workspace, "large")
        memory = max(importing.gigabytes, searching.gigabytes)
        rows.append((count, importing.seconds, searching.seconds, memory, f"{len(pairs)} of {count // 100}"))
    ratios = ("ratio", *(rows[1][at] / rows[0][at] for at in (1, 2, 3)), "")
    show(("synthetic recordings of 10 s", "import, s", "search, s", "peak GB", "planted pairs found"), [*rows, ratios])


if __name__ == "__main__":
    main()

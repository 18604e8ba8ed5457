"""The five papers' tables beside ours, and the time that each takes from an empty cache."""

import shutil
import sys

from benchmarks.common import measured, scratch_workspace, show
from pcgcore.evaluation.papers import PAPERS
from pcgcore.workspace.runs.reproductions import reproduce


def main() -> None:
    papers = {name: PAPERS[name] for name in sys.argv[1:] or PAPERS}
    with scratch_workspace(*{name for paper in papers.values() for name in paper.datasets}) as workspace:
        for recipe, paper in papers.items():
            for dataset in paper.datasets:
                shutil.rmtree(workspace.cache, ignore_errors=True)
                with measured() as cost:
                    found = reproduce(workspace, recipe, dataset)
                print(f"{recipe} on {dataset}: {cost.seconds:.0f} s", *found.notes, sep="\n")
                values = [[row[key] for key in ("paper", "paper_protocol", "grouped")] for row in found.rows]
                cells = [["" if value is None else f"{value:.1f}" for value in three] for three in values]
                rows = [(row["figure"], *three) for row, three in zip(found.rows, cells, strict=True)]
                show(("", "Paper", "Ours, its protocol", "Ours, grouped"), rows)


if __name__ == "__main__":
    main()

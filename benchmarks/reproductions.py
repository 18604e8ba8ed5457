"""The five papers' tables beside ours, and the time that each takes from an empty cache."""

import shutil
import sys

from benchmarks.common import measured, scratch_workspace, show
from pcgcore.evaluation.papers import PAPERS
from pcgcore.segmentation.segmenters import FIRST_SEGMENTER
from pcgcore.workspace.datasets.lookup import configure
from pcgcore.workspace.runs.starting.reproductions import reproduce


def main() -> None:
    papers = {name: PAPERS[name] for name in sys.argv[1:] or PAPERS}
    datasets = {name for paper in papers.values() for name in paper.datasets}
    with scratch_workspace(*datasets) as workspace:
        for dataset in datasets:
            configure(workspace, dataset, segmenter=FIRST_SEGMENTER)  # as in docs/published.md
        for recipe, paper in papers.items():
            for dataset in paper.datasets:
                shutil.rmtree(workspace.cache, ignore_errors=True)
                with measured() as cost:
                    reproduction = reproduce(workspace, recipe, dataset)
                print(f"{recipe} on {dataset}: {cost.seconds:.0f} s", *reproduction.notes, sep="\n")
                rows = [
                    (row["figure"], _cell(row["paper"]), _cell(row["paper_protocol"]), _cell(row["grouped"]))
                    for row in reproduction.rows
                ]
                show(("", "Paper", "Ours, its protocol", "Ours, grouped"), rows)


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.1f}"


if __name__ == "__main__":
    main()

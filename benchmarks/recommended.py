"""`recommended` beside the published recipes, on the same folds. Name the rows to run, or none for all."""

import sys
from typing import Any

import numpy as np

from benchmarks.common import design_parts, measured, public_data, scratch_workspace, show
from pcgcore.evaluation.statistics import interval
from pcgcore.methods.recipes import make_method
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.imports import import_dataset
from pcgcore.workspace.datasets.lookup import all_recordings, list_datasets
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.results import Run, get_predictions
from pcgcore.workspace.runs.tasks import Task
from pcgcore.workspace.runs.trust import trust_checks

PUBLISHED = ["valve-ga", "lms-cwt", "jitter-shimmer", "cochleagram-vae"]
PCG = ["recommended", *PUBLISHED]
ROWS: dict[str, tuple[Task, list[Any], dict[str, Any]]] = {
    "ten-folds": (Task(dataset="physionet2016"), PCG, {"folds": 10}),
    "unseen-sources": (Task(dataset="physionet2016"), PCG, {"protocol": "leave-source-out"}),
    "bmd-hs-recordings": (Task(dataset="bmd-hs"), PCG, {}),
    "bmd-hs-patients": (Task(dataset="bmd-hs", unit="patient"), PCG, {}),
    "circor": (
        Task(dataset="circor", unit="patient"),
        [make_method("recommended", {"ensemble": {"aim": "circor"}}), *PUBLISHED],
        {},
    ),
    "mitdb": (Task(dataset="mitdb", label_field="aami"), ["recommended", "ecg-experts"], {"protocol": "holdout"}),
}


def figures(workspace: Workspace, run: Run, result: dict[str, Any]) -> dict[str, str]:
    """Each figure, with a 95% interval over patients."""
    found = get_predictions(workspace, run.id, method=result["method"])
    right, everyone = (found["label"] == found["predicted"]).to_numpy(), np.arange(len(found))
    groups = found["group"].to_numpy()

    def mean(rows: Any, strata: Any = None) -> str:
        kinds = np.zeros(len(right[rows]), dtype=int) if strata is None else np.asarray(strata)[rows]
        if not len(kinds):
            return "none"
        low, high = interval(kinds, right[rows], groups[rows], seed=0, training_share=result["training_share"])
        return f"{np.mean([right[rows][kinds == kind].mean() for kind in set(kinds)]):.3f} ({low:.2f}-{high:.2f})"

    cells = {"pooled": mean(everyone, found["label"])}
    if run.spec.task.dataset == "physionet2016":  # parts 0 and 1 guided the design; see benchmarks.segmentation
        recordings = all_recordings(workspace, "physionet2016")
        part = dict(zip((one.name for one in recordings), design_parts(recordings, by_patient=False), strict=True))
        untouched = found["recording"].map(part).to_numpy() >= 2
        cells["untouched parts"] = mean(untouched, found["label"])
        cells["mean of sources, untouched parts"] = mean(untouched, found["source"] + found["label"])
        cells["by source"] = " ".join(f"{name} {value:.2f}" for name, value in result["by_source"].items())
    if "weighted_accuracy" in result:
        cells["weighted accuracy"] = mean(
            np.repeat(everyone, found["label"].map({"Present": 5, "Unknown": 3, "Absent": 1}))
        )
    for name in "SV" if run.spec.task.unit == "beat" else "":
        cells[f"{name} sensitivity"] = mean((found["label"] == name).to_numpy())
        cells[f"{name} precision"] = mean((found["predicted"] == name).to_numpy())
    return cells


def run_row(workspace: Workspace, name: str, *, published: bool = True) -> None:
    task, methods, options = ROWS[name]
    if task.dataset not in [one.name for one in list_datasets(workspace)]:
        import_dataset(workspace, public_data(task.dataset), name=task.dataset)
    with measured() as cost:
        run = compare(workspace, task, methods if published else methods[:1], **options)
    print(
        f"{name}: {run.baselines[0]['n']:,} {run.spec.task.unit}s, {cost.seconds:.0f} s.",
        *run.notes,
        run.failures or "",
        "\n",
    )
    for check in trust_checks(workspace, run, method="recommended"):
        print(f"- {check.level}: {check.topic}. {check.text}")
    rows = [(one, figures(workspace, run, one)) for one in (*run.results, *run.baselines)]
    show(
        ("method", run.measure_name, *rows[0][1], "not told from the best"),
        [(one["method"], run.estimate(one), *cells.values(), one["as_good_as_best"]) for one, cells in rows],
    )


if __name__ == "__main__":
    with scratch_workspace() as scratch:
        for row in sys.argv[1:] or ROWS:
            run_row(scratch, row)

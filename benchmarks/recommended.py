"""`recommended` beside the published recipes, on the same folds. Name the rows to run, or none for all."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import FIRST_UNTOUCHED_PART, design_parts, measured, public_data, scratch_workspace, show
from pcgcore.evaluation.scores.statistics import interval
from pcgcore.methods.method import Method
from pcgcore.methods.recipes import RECIPES, make_method
from pcgcore.segmentation.segmenters import FIRST_SEGMENTER
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.importing.imports import import_dataset
from pcgcore.workspace.datasets.lookup import all_recordings, list_datasets
from pcgcore.workspace.runs.answers import answers_of
from pcgcore.workspace.runs.results import get_predictions
from pcgcore.workspace.runs.review.trust import trust_checks
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.starting.request import compare
from pcgcore.workspace.runs.tasks.task import Task


class Comparison(NamedTuple):
    """The arguments of one call of `compare`."""

    task: Task
    methods: Sequence[Method | str]  # the checks that are printed are those of the first
    options: dict[str, Any]


# Those that name no segmenter of their own keep the first release's, as in docs/published.md.
EARLIER: list[Method | str] = [
    make_method(name, segmenter=RECIPES[name].segmenter or FIRST_SEGMENTER)
    for name in ("recommended-1", "valve-ga", "lms-cwt", "jitter-shimmer", "cochleagram-vae")
]
PCG_METHODS = ["recommended", *EARLIER]
CIRCOR_WEIGHTS = {"Present": 5, "Unknown": 3, "Absent": 1}  # of the challenge's weighted accuracy
KNOWN_OF_A_CHILD = ("Age", "Sex", "Height", "Weight")
ROWS = {
    "ten-folds": Comparison(Task(dataset="physionet2016"), PCG_METHODS, {"folds": 10}),
    "unseen-sources": Comparison(Task(dataset="physionet2016"), PCG_METHODS, {"protocol": "leave-source-out"}),
    "bmd-hs-recordings": Comparison(Task(dataset="bmd-hs"), PCG_METHODS, {}),
    "bmd-hs-patients": Comparison(Task(dataset="bmd-hs", unit="patient"), PCG_METHODS, {}),
    "circor": Comparison(
        Task(dataset="circor-2k", unit="patient"),
        [make_method(name, {"ensemble": {"aim": "circor"}}) for name in ("recommended", "recommended-1")],
        {},
    ),
    "outcome": Comparison(
        Task(dataset="circor-2k", label_field="Outcome", unit="patient", with_columns=KNOWN_OF_A_CHILD),
        [make_method("recommended", {"ensemble": {"aim": "circor-outcome"}})],
        {"rank_by": "auc"},
    ),
    "diseases": Comparison(Task(dataset="bmd-hs", unit="patient", target="multi-label"), ["recommended"], {}),
    "grade": Comparison(
        Task(dataset="circor-2k", unit="patient", label_field="Murmur grade", order=("none", "I", "II", "III")),
        ["recommended"],
        {},
    ),
    "height": Comparison(
        Task(dataset="circor-2k", unit="patient", label_field="Height", target="numeric"), ["recommended"], {}
    ),
    "cnn": Comparison(Task(dataset="physionet2016"), ["cnn"], {"folds": 10}),
    "mitdb": Comparison(
        Task(dataset="mitdb", label_field="aami"), ["recommended", "ecg-experts"], {"protocol": "holdout"}
    ),
}


def figures(workspace: Workspace, run: Run, result: Mapping[str, Any]) -> dict[str, str]:
    """Return one method's figures as text, by column, each with a 95% interval over patients."""
    if "main_score" in result:
        others = {measure: f"{result[measure]:.3f}" for measure in run.target.measures[1:]}
        return others | {name: f"{own['auc']:.3f}" for name, own in result.get("by_label", {}).items()}
    predictions = get_predictions(workspace, run.id, method=result["method"])
    share = result["training_share"]
    cells = {"pooled": _accuracy(predictions, share, balanced_over=predictions["label"])}
    if run.spec.task.dataset == "physionet2016":
        untouched = _untouched(workspace, predictions)
        cells["untouched parts"] = _accuracy(untouched, share, balanced_over=untouched["label"])
        source_and_label = untouched["source"] + untouched["label"]
        cells["mean of sources, untouched parts"] = _accuracy(untouched, share, balanced_over=source_and_label)
        cells["by source"] = " ".join(f"{name} {value:.2f}" for name, value in result["by_source"].items())
    if "cost" in result:
        cells |= {"weighted accuracy": f"{result['weighted_accuracy']:.3f}", "cost": f"{result['cost']:,.0f}"}
    elif "weighted_accuracy" in result:
        # Repeating each patient by the weight of their class turns plain accuracy into the weighted one.
        positions = np.repeat(np.arange(len(predictions)), predictions["label"].map(CIRCOR_WEIGHTS))
        cells["weighted accuracy"] = _accuracy(predictions.iloc[positions], share)
    if run.spec.task.unit == "beat":
        for name in ("S", "V"):
            cells[f"{name} sensitivity"] = _accuracy(predictions[predictions["label"] == name], share)
            cells[f"{name} precision"] = _accuracy(predictions[predictions["predicted"] == name], share)
    return cells


def _accuracy(predictions: pd.DataFrame, training_share: float, *, balanced_over: pd.Series | None = None) -> str:
    """Return the share that is correct, or its mean over the values of `balanced_over`, with its interval."""
    if predictions.empty:
        return "none"
    correct = (predictions["label"] == predictions["predicted"]).to_numpy()
    strata = np.zeros(len(correct), dtype=int) if balanced_over is None else np.asarray(balanced_over)
    accuracy = np.mean([correct[strata == stratum].mean() for stratum in set(strata)])
    low, high = interval(strata, correct, predictions["group"].to_numpy(), seed=0, training_share=training_share)
    return f"{accuracy:.3f} ({low:.2f}-{high:.2f})"


def _untouched(workspace: Workspace, predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the predictions for those of PhysioNet 2016's recordings that did not guide the design."""
    recordings = all_recordings(workspace, "physionet2016")
    names = [recording.name for recording in recordings]
    part_by_name = dict(zip(names, design_parts(recordings, by_patient=False), strict=True))
    return predictions[predictions["recording"].map(part_by_name) >= FIRST_UNTOUCHED_PART]


def run_row(workspace: Workspace, name: str, *, published: bool = True) -> None:
    """Run one of `ROWS`, with or without the published recipes, and print its checks and its table."""
    task, methods, options = ROWS[name]
    if not published:
        methods = methods[:1]
    if task.dataset not in [dataset.name for dataset in list_datasets(workspace)]:
        import_dataset(workspace, public_data(task.dataset), name=task.dataset)
    with measured() as cost:
        run = compare(workspace, task, methods, **options)
    heading = f"{name}: {run.baselines[0]['n']:,} {run.spec.task.unit}s, {cost.seconds:.0f} s."
    print(heading, *(answer.text for answer in answers_of(run)), *run.notes, run.failures or "", "\n")
    for check in trust_checks(workspace, run, method=run.spec.methods[0].name):
        print(f"- {check.level}: {check.topic}. {check.text}")

    results = [*run.results, *run.baselines]
    figures_by_method = [figures(workspace, run, result) for result in results]
    figure_names = list(figures_by_method[0])
    rows = [
        (result["method"], run.estimate(result), *cells.values(), result["as_good_as_best"])
        for result, cells in zip(results, figures_by_method, strict=True)
    ]
    show(("method", run.measure_name, *figure_names, "in the running"), rows)


def main() -> None:
    with scratch_workspace() as workspace:
        for name in sys.argv[1:] or ROWS:
            run_row(workspace, name)


if __name__ == "__main__":
    main()

"""Why two published recipes score low on yaseen2018: the size of valve-ga's sample, and cochleagram-vae's γ."""

from benchmarks.common import scratch_workspace, show
from pcgcore.methods.recipes import make_method
from pcgcore.segmentation.segmenters import FIRST_SEGMENTER
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import configure
from pcgcore.workspace.runs.starting.request import compare
from pcgcore.workspace.runs.tasks.task import Task

NAME = "yaseen2018"


def main() -> None:
    with scratch_workspace(NAME) as workspace:
        configure(workspace, NAME, segmenter=FIRST_SEGMENTER)  # as in docs/published.md
        _vary_sample_size(workspace)
        _vary_gamma(workspace)


def _vary_sample_size(workspace: Workspace) -> None:
    methods = ["valve-ga", "valve45+none+elman", "valve45+none+svm", "valve45+none+rf"]
    rows = []
    for per_class in (25, 100, 0):  # 0 takes every cycle
        run = compare(workspace, Task(dataset=NAME, unit="cycle", per_class=per_class, per_recording=5), methods)
        size = per_class or f"all {run.results[0]['n']:,}"
        scores = [result["balanced_accuracy"] for result in run.results]
        rows.append((size, *scores))
    show(("cycles a class", *methods), rows)


def _vary_gamma(workspace: Workspace) -> None:
    gammas = {"as printed, 0.01": 0.01, "1 / inputs, the recipe's": 0.0, "1": 1.0}
    variants = [make_method("cochleagram-vae", {"svm": {"gamma": gamma}}, name=name) for name, gamma in gammas.items()]
    run = compare(workspace, NAME, variants)
    show(("γ", "balanced accuracy"), [(result["method"], result["balanced_accuracy"]) for result in run.results])


if __name__ == "__main__":
    main()

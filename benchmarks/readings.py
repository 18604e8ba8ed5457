"""Why two published recipes score low on yaseen2018: the size of valve-ga's sample, and cochleagram-vae's γ."""

from benchmarks.common import scratch_workspace, show
from pcgcore.methods.recipes import make_method
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.tasks import Task

NAME = "yaseen2018"


def main() -> None:
    with scratch_workspace(NAME) as workspace:
        methods = ["valve-ga", "valve45+none+elman", "valve45+none+svm", "valve45+none+rf"]
        rows = []
        for per_class in (25, 100, 0):
            run = compare(workspace, Task(dataset=NAME, unit="cycle", per_class=per_class, per_recording=5), methods)
            rows.append(
                (per_class or f"all {run.results[0]['n']:,}", *(one["balanced_accuracy"] for one in run.results))
            )
        show(("cycles a class", *methods), rows)

        gammas = {"as printed, 0.01": 0.01, "1 / inputs, the recipe's": 0.0, "1": 1.0}
        variants = [make_method("cochleagram-vae", {"svm": {"gamma": gammas[name]}}, name=name) for name in gammas]
        run = compare(workspace, NAME, variants)
        show(("γ", "balanced accuracy"), [(one["method"], one["balanced_accuracy"]) for one in run.results])


if __name__ == "__main__":
    main()

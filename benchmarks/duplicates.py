"""What the duplicate search finds in the public data, and what that does to a score on yaseen2018."""

from benchmarks.common import scratch_workspace, show
from pcgcore.workspace.datasets.duplicates import find_duplicates
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.results import get_predictions

DATASETS = ("physionet2016", "circor", "bmd-hs", "mitdb", "yaseen2018")
METHODS = ("cochleagram+none+svm", "valve45+none+rf")


def main() -> None:
    with scratch_workspace(*DATASETS) as workspace:
        found = {name: find_duplicates(workspace, name) for name in DATASETS}
        rows = [(name, len(pairs), len({*pairs["id_a"], *pairs["id_b"]})) for name, pairs in found.items()]
        show(("dataset", "pairs", "recordings in a pair"), rows)
        runs = [compare(workspace, "yaseen2018", METHODS, protocol=protocol) for protocol in ("shuffled", "grouped")]
        print("yaseen2018 groups:", get_predictions(workspace, runs[1].id)["group"].nunique())
        show(
            ("protocol", *METHODS),
            [(run.spec.protocol, *(one["balanced_accuracy"] for one in run.results)) for run in runs],
        )


if __name__ == "__main__":
    main()

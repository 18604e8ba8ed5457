"""Import, screening and the 4 x 6 grid on physionet2016, against features computed once and then `cross_validate`."""

import shutil
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline

from benchmarks.common import measured, public_data, scratch_workspace, show
from pcgcore.evaluation.cross_validation import Table, training_rows
from pcgcore.methods import pipeline
from pcgcore.methods.method import Method, combine
from pcgcore.numerics.arrays import Floats
from pcgcore.parallel.pool import processes
from pcgcore.segmentation.cycles import cycles_of, stand_in_pieces
from pcgcore.segmentation.segmenters import segment
from pcgcore.workspace.curation.imports import import_dataset
from pcgcore.workspace.curation.screening import screen
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.results import get_predictions

NAME = "physionet2016"
GRID = [
    f"valve45+{reducer}+{classifier}"
    for reducer in ("ga-pearson", "vae", "pca", "lda")
    for classifier in ("mlp", "elman", "svm", "knn", "lda", "rf")
]


def main() -> None:
    with scratch_workspace() as workspace:
        with measured() as importing:
            import_dataset(workspace, public_data(NAME), name=NAME)
        with measured() as screening:
            screen(workspace, NAME)
        shutil.rmtree(workspace.cache, ignore_errors=True)
        with measured() as cold:
            run = compare(workspace, NAME, GRID)
        board = run.leaderboard().filter(["method", "score", "score_low", "score_high", "balanced_accuracy"])
        show(list(board.columns), board.itertuples(index=False))
        costs = {"import": importing, "screening": screening, "cold grid": cold}
        show(("step", "seconds", "peak GB"), [(name, cost.seconds, cost.gigabytes) for name, cost in costs.items()])

        scored, recordings = get_predictions(workspace, run.id, method=GRID[0]), all_recordings(workspace, NAME)
        folds, labels = scored["fold"].to_numpy(), scored["label"].to_numpy(dtype=str)
        with measured() as cost:  # every pipeline has the same features
            rows = Parallel(processes())(map(delayed(partial(_features, combine(GRID[0]))), recordings))
        measuring, fitting = cost.seconds, 0.0
        owners = np.repeat(np.arange(len(rows)), [len(one) for one in rows])
        table = Table(np.concatenate(rows), owners, owners)
        splits = [
            (training_rows(table, np.flatnonzero(folds != fold)), np.flatnonzero(folds[owners] == fold))
            for fold in np.unique(folds)
        ]
        for method in map(combine, GRID):
            steps = make_pipeline(*pipeline.transformers(method, 0), pipeline.estimator(method.classifier, 0))
            extra = {"elman__sequences": owners} if method.classifier.name == "elman" else {}
            with measured() as cost:
                cross_validate(steps, table.rows, labels[owners], cv=splits, params=extra, n_jobs=processes())
            fitting += cost.seconds
    baselines = {
        "features once, then cross_validate for each pipeline": measuring + fitting,
        "its cross_validate calls alone": fitting,
    }
    show(
        ("baseline", "seconds", "times our cold grid"),
        [(name, time, time / cold.seconds) for name, time in baselines.items()],
    )


def _features(method: Method, recording: Recording) -> Floats:
    samples, rate = recording.read(), recording.rate
    cycles = cycles_of(segment(samples, rate), rate) or stand_in_pieces("pcg", len(samples) / rate)
    return pipeline.extract(method, samples, rate, cycles)


if __name__ == "__main__":
    main()

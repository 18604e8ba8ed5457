"""`pcg compare --preset grid` on physionet2016, against the script that a good student would write.

Our time is that of the whole command, which also looks for duplicates, scores baselines, stores every prediction and
reaches a verdict. The script's time is that of its features and folds alone.
"""

import shutil
from collections.abc import Sequence

import pandas as pd
from sklearn.metrics import balanced_accuracy_score

from benchmarks import student_script
from benchmarks.common import measured, public_data, scratch_workspace, show
from benchmarks.releases import CHECKOUT, timed
from pcgcore.methods.presets import preset_methods
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.runs.results import get_predictions

NAME = "physionet2016"
GRID, _ = preset_methods("grid")
CELLS = [name for name in GRID if not student_script.NOT_IN_SCIKIT_LEARN & set(name.split("+"))]


def main() -> None:
    with scratch_workspace(NAME) as workspace:
        _compare(workspace, GRID, "--per-class", "20", "--folds", "2")  # compiles what it needs
        shutil.rmtree(workspace.cache)
        our_grid = _compare(workspace, GRID)
        our_cells_alone = _compare(workspace, CELLS)
        shutil.rmtree(workspace.cache)
        our_cells = _compare(workspace, CELLS)
        stored = get_predictions(workspace, 2)
    ours = (stored["predicted"] == "abnormal").groupby([stored["recording"], stored["method"]]).first().unstack()
    recordings = stored.groupby("recording").first()
    labels, folds = (recordings["label"] == "abnormal").to_numpy(dtype=int), recordings["fold"].to_numpy()

    files = {file.stem: file for file in public_data(NAME).glob("training-*/*.wav")}
    with measured() as features:
        table = student_script.features_of([files[name] for name in recordings.index])
    with measured() as cells:
        theirs = student_script.predictions_of(CELLS, table, labels, folds)
    with measured() as others:
        theirs = theirs.join(student_script.predictions_of([n for n in GRID if n not in CELLS], table, labels, folds))

    jobs = [
        ("the whole grid", GRID, our_grid, features.seconds + cells.seconds + others.seconds),
        ("scikit-learn's cells", CELLS, our_cells, features.seconds + cells.seconds),
        ("those, with the features already made", CELLS, our_cells_alone, cells.seconds),
    ]
    scores = pd.DataFrame({"ours": _scores(ours, recordings), "script": _scores(theirs, recordings)})
    show(("method", *scores), scores.itertuples())
    rows = [(job, us, script, us / script, *scores.loc[names].mean()) for job, names, us, script in jobs]
    show(("job", "ours, s", "the script, s", "ratio", "our mean score", "the script's"), rows)
    pooled = [side.apply(lambda column: balanced_accuracy_score(labels, column)) for side in (ours, theirs)]
    show(
        ("pooled balanced accuracy of", "ours", "the script"),
        [(job, *(side[names].mean() for side in pooled)) for job, names, _, _ in jobs[:2]],
    )


def _compare(workspace: Workspace, names: Sequence[str], *words: str) -> float:
    methods = [word for name in names for word in ("--method", name)]
    return timed(CHECKOUT, workspace.path, "compare", NAME, *methods, *words).seconds


def _scores(predicted: pd.DataFrame, recordings: pd.DataFrame) -> pd.Series:
    """Return each method's balanced accuracy as the mean of the sources, by which the run is ranked."""
    is_abnormal = (recordings["label"] == "abnormal").to_numpy()
    is_right = predicted.eq(is_abnormal, axis=0)
    return is_right.groupby([recordings["source"].to_numpy(), is_abnormal]).mean().mean()


if __name__ == "__main__":
    main()

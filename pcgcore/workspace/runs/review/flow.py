"""The flow of a run's recordings: how many the dataset had, what each filter removed, and what was tested."""

from collections.abc import Mapping

import pandas as pd

from pcgcore.evaluation.protocols.splits import TRAINING_ONLY
from pcgcore.workspace.runs.notes import Topic, count_in, texts_of
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.tasks.holdouts import by_dataset

Step = tuple[str, list[str]]


def flow_steps(run: Run, recordings: pd.DataFrame, predictions: pd.DataFrame) -> list[Step]:
    """Return the text of each box of the flow diagram, with the lines that say what leaves or joins after it.

    Parameters
    ----------
    run : Run
        A run with results.
    recordings : DataFrame
        Its recordings, from `run_recordings`.
    predictions : DataFrame
        One method's predictions, from `get_predictions`.

    Returns
    -------
    list of (str, list of str)
        The boxes, from the dataset to what was tested. A run that did not count what its task left out begins with
        the recordings that were included.
    """
    counted = "patients or groups" if any(recordings["patient"]) else "groups"
    groups = f"{recordings['group'].nunique():,} {counted} that stay together"
    included = (f"{len(recordings):,} recordings included\n{groups}", _untested(run, recordings, predictions))
    once_each = predictions.drop_duplicates([name for name in ("recording", "start", "end") if name in predictions])
    by_class = run.target.described(run.target.from_table(once_each)[0])
    tested: Step = (f"{len(once_each):,} {run.spec.task.unit}s tested\n{by_class}", [])
    return [*_datasets(run, recordings), included, tested]


def _datasets(run: Run, recordings: pd.DataFrame) -> list[Step]:
    """Return the box of the dataset with what the task left out of it, and likewise that of a test dataset."""
    if run.left_out is None:
        return []
    own, of_test_dataset = by_dataset(run.left_out)

    test_dataset = run.spec.test_dataset
    n_own = int((recordings["part"] == TRAINING_ONLY).sum()) if test_dataset else len(recordings)
    steps = [(f"{n_own + sum(own.values()):,} recordings in {run.title}", _reasons(own))]
    if test_dataset:
        n_added = len(recordings) - n_own + sum(of_test_dataset.values())
        both = f"{n_own:,} recordings to train on\n{n_added:,} added from {test_dataset}, to test on"
        steps.append((both, _reasons(of_test_dataset)))
    return steps


def _untested(run: Run, recordings: pd.DataFrame, predictions: pd.DataFrame) -> list[str]:
    """Say why included recordings were not tested, in the order in which the run set them aside."""
    task = run.spec.task
    # pandas takes ten times as long to look among many values of its own type of text as among Python's.
    names, patients = (recordings[column].astype(object) for column in ("recording", "patient"))
    is_tested = names.isin(predictions["recording"].tolist())
    if task.scored.pools_patient:  # a patient's prediction stands under their first recording
        is_tested |= patients.isin(set(predictions["patient"].tolist()) - {""})
    n_tested = int(is_tested.sum())
    piece = f"{task.unit} to score" if task.labels_in_tiers else task.unit
    losses = {
        f"Left out by the {task.screen_with} screen": count_in(run.remarks, Topic.SCREENING),
        f"Left out for having no {piece}": count_in(run.remarks, Topic.NOTHING_TO_SCORE),
    }
    n_left = len(recordings) - sum(losses.values())
    lines = [f"{reason}: {count:,}" for reason, count in losses.items() if count]
    lines += [text.removesuffix(".") for text in texts_of(run.remarks, Topic.PIECES_LEFT_OUT)]

    only_trains = run.spec.splitter.may_only_train and run.spec.kind.trains
    # A tested patient may have lost recordings to the screen, and the run does not say which.
    n_tested_is_exact = not task.scored.pools_patient or not any(losses.values())
    if task.per_class:
        n_drawn = count_in(run.remarks, Topic.SAMPLE) or n_left
        if n_tested_is_exact:
            n_drawn = max(n_drawn, n_tested)
        sample = f"a balanced sample of up to {task.per_class:,} {task.unit}s a class"
        lines.append(f"Not drawn for {sample}: {n_left - n_drawn:,}")
        n_left = n_drawn
    if not n_tested_is_exact:
        if only_trains and not is_tested.all():
            lines.append("Any other patients who were not tested were used only for training")
    elif n_tested < n_left:
        reason = "Used only for training" if only_trains else "With nothing to score"
        lines.append(f"{reason}: {n_left - n_tested:,}")
    return lines


def _reasons(left_out: Mapping[str, int]) -> list[str]:
    return [f"Left out for {reason}: {count:,}" for reason, count in left_out.items()]

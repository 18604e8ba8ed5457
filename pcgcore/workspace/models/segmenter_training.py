"""Train the segmenter on a lab's own marks, and see whether it got better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from pcgcore.errors import TaskError
from pcgcore.evaluation.protocols.splits import link_groups
from pcgcore.numerics.long_signals import parts_of
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.segmentation import training
from pcgcore.segmentation.frames import Example
from pcgcore.segmentation.score import Tally, score_states
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, segment_with, weights_of
from pcgcore.segmentation.stitching import within
from pcgcore.spans import Span
from pcgcore.weights import Weights
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.duplicates import overlapping_pairs
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset
from pcgcore.workspace.datasets.recordings import open_signal
from pcgcore.workspace.datasets.trained_weights import count_trained_on, keep_model, locate, with_provenance
from pcgcore.workspace.runs.tasks.features import Marked, with_marks
from pcgcore.workspace.runs.tasks.task import Task

LEAST_PATIENTS = 4
STEPS = 1500
_TEST_SHARE = 0.3  # of the patients who have states marked


@dataclass(frozen=True)
class Retrained:
    """A retrained segmenter, and how it compares with the earlier one on patients left out of this training.

    Attributes
    ----------
    segmenter, started_from : str
        The names of the new segmenter, and of the one that the dataset uses now.
    f1_before, f1_after : float
        The F1, from 0 to 1, of the earlier segmenter and of the new one on the test recordings.
    trained_on, tested_on : int
        The numbers of training and test recordings.
    seen_before : int
        How many of the test recordings the starting weights were trained on. They flatter both scores.
    """

    segmenter: str
    started_from: str
    f1_before: float
    f1_after: float
    trained_on: int
    tested_on: int
    seen_before: int


class RetrainingArguments(TypedDict):
    """What a retraining job is asked to do. `retrain_segmenter` explains the options."""

    dataset: str
    imported: bool
    seed: int


class RetrainingResult(TypedDict):
    """A `Retrained`, as the job stores it."""

    segmenter: str
    started_from: str
    f1_before: float
    f1_after: float
    trained_on: int
    tested_on: int
    seen_before: int


def retrain_segmenter(
    workspace: Workspace, dataset: str, *, imported: bool = False, seed: int = 0, progress: Progress = silent
) -> Retrained:
    """Adjust the dataset's segmenter to the marks that people made or accepted, and test it on 30% of the patients.

    Parameters
    ----------
    workspace : Workspace
        The open workspace.
    dataset : str
        The dataset's name.
    imported : bool, default False
        Whether to learn from the marks that came with the dataset too.
    seed : int, default 0
        Seeds the choice of test patients, and the training.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a message.

    Returns
    -------
    Retrained
        The new segmenter's name, and the F1 before and after. The dataset goes on using its present segmenter until
        you call ``configure(workspace, dataset, segmenter=result.segmenter)``.

    Raises
    ------
    TaskError
        If fewer than 4 patients have their states marked.
    """
    job = start_retraining(workspace, dataset, imported=imported, seed=seed, background=False)
    return Retrained(**perform(workspace, job, work, progress))


def start_retraining(
    workspace: Workspace, dataset: str, *, imported: bool, seed: int = 0, background: bool = True
) -> Job:
    """Record a retraining job, and return it."""
    arguments = RetrainingArguments(dataset=get_dataset(workspace, dataset).name, imported=imported, seed=abs(seed))
    return submit(workspace, "retrain", f"Retrain the segmenter on {dataset}", arguments, background=background)


def annotated(workspace: Workspace, dataset: str, *, imported: bool) -> list[Marked]:
    """Return the heart sounds with states or noise marked. Automatic marks that nobody accepted are left out."""
    task = Task(dataset=dataset, states="reference" if imported else "automatic")
    usable = []
    for marked in with_marks(workspace, all_recordings(workspace, dataset), task, up_to=None):
        states = _without_automatic(marked.states)
        noise = _without_automatic(marked.noise)
        if marked.recording.kind == "pcg" and (states or noise):
            usable.append(Marked(marked.recording, {"states": states, "noise": noise}))
    return usable


def _without_automatic(spans: list[Span] | None) -> list[Span]:
    """Only a span that the segmenter made, and that nobody has accepted, has a confidence."""
    return [span for span in spans or [] if span.confidence is None]


def examples(marked: Sequence[Marked]) -> Iterator[Example]:
    """Yield the recordings as training examples, reading one at a time. A long one gives its parts that have marks."""
    for annotated_recording in marked:
        recording = annotated_recording.recording
        signal = open_signal(recording)
        states = annotated_recording.states or []
        noise = annotated_recording.noise or []
        source = f"{recording._dataset_id} {recording.source}"  # two datasets may use one name
        parts = parts_of(signal, recording.rate)
        if not parts:
            yield Example(np.asarray(signal), recording.rate, states, noise, source)
        for part in parts:
            part_states, part_noise = within(states, part), within(noise, part)
            if part_states or part_noise:
                yield Example(signal[part], recording.rate, part_states, part_noise, source)


def tally(marked: Marked, weights: Weights) -> Tally:
    """Segment a recording with these weights, and return how many of its marked sounds were found and missed."""
    rate = marked.recording.rate
    predicted = segment_with(open_signal(marked.recording), rate, weights)
    return score_states(predicted, marked.states or [], rate)


def work(workspace: Workspace, arguments: RetrainingArguments, progress: Progress) -> RetrainingResult:
    """Do a retraining job, and return the new segmenter's name with the scores."""
    seed = arguments["seed"]
    recordings = annotated(workspace, arguments["dataset"], imported=arguments["imported"])
    training_set, test_set = _split_by_patient(recordings, seed, part_of(progress, 0, 0.05))

    current_name = get_dataset(workspace, arguments["dataset"]).settings.segmenter
    current_weights = weights_of(locate(workspace, current_name))
    # Only the network can be trained further. For another kind of segmenter, start from the shipped network.
    is_network = str(current_weights["segmenter"]) == DEFAULT_SEGMENTER
    starting_weights = current_weights if is_network else weights_of(DEFAULT_SEGMENTER)
    new_weights = training.train(
        examples(training_set), seed=seed, steps=STEPS, start=starting_weights, progress=part_of(progress, 0.05, 0.9)
    )

    progress(0.9, "Testing on the patients left out")
    f1_before = _f1(test_set, current_weights)
    f1_after = _f1(test_set, new_weights)
    new_weights = with_provenance(new_weights, _digests(training_set), earlier=starting_weights)
    return RetrainingResult(
        segmenter=keep_model(workspace, "segmenter", new_weights),
        started_from=current_name,
        f1_before=f1_before,
        f1_after=f1_after,
        trained_on=len(training_set),
        tested_on=len(test_set),
        seen_before=count_trained_on(starting_weights, _digests(test_set)),
    )


def _split_by_patient(
    annotated_recordings: Sequence[Marked], seed: int, progress: Progress
) -> tuple[list[Marked], list[Marked]]:
    """Return a training set and a test set, which share neither patients nor audio."""
    recordings = [marked.recording for marked in annotated_recordings]
    groups = []
    if recordings:
        patients = [recording.patient for recording in recordings]
        groups = link_groups(patients, overlapping_pairs(recordings, progress)).tolist()
    grouped = list(zip(groups, annotated_recordings, strict=True))

    groups_with_states = sorted({group for group, marked in grouped if marked.states})
    if len(groups_with_states) < LEAST_PATIENTS:
        raise TaskError(
            f"Retraining needs corrected or accepted marks from {LEAST_PATIENTS} patients or more, "
            f"and there are {len(groups_with_states)}."
        )
    shuffled = np.random.default_rng(seed).permutation(groups_with_states).tolist()
    test_groups = set(shuffled[: round(_TEST_SHARE * len(shuffled))])
    training_set = [marked for group, marked in grouped if group not in test_groups]
    test_set = [marked for group, marked in grouped if group in test_groups and marked.states]
    return training_set, test_set


def _f1(test_set: Sequence[Marked], weights: Weights) -> float:
    total = sum((tally(marked, weights) for marked in test_set), start=Tally())
    return total.f1


def _digests(recordings: Sequence[Marked]) -> list[str]:
    return [marked.recording._digest for marked in recordings]

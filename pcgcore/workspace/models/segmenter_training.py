"""Train the segmenter on a lab's own marks, and see whether it got better."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pcgcore.errors import TaskError
from pcgcore.evaluation.protocols import link_groups
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.segmentation import training
from pcgcore.segmentation.frames import Example
from pcgcore.segmentation.score import Tally, score_states
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, segment_with, weights_of
from pcgcore.spans import Span
from pcgcore.weights import Weights
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.duplicates import overlapping_pairs
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset
from pcgcore.workspace.datasets.trained_weights import count_trained_on, keep_model, locate, with_provenance
from pcgcore.workspace.runs.features import Marked, with_marks
from pcgcore.workspace.runs.tasks import Task

LEAST_PATIENTS = 4
STEPS = 1500


@dataclass(frozen=True)
class Retrained:
    """The F1 of the segmenter `started_from` and of the new one, `segmenter`, on patients left out of this training."""

    segmenter: str
    started_from: str
    f1_before: float
    f1_after: float
    trained_on: int
    tested_on: int
    seen_before: int  # of the test recordings, those that the earlier weights were trained on


def retrain_segmenter(
    workspace: Workspace, dataset: str, *, imported: bool = False, seed: int = 0, progress: Progress = silent
) -> Retrained:
    """Adjust the dataset's segmenter to people's marks, and with `imported` to the dataset's own too.

    The result is kept under a new name; `configure` puts it to use.
    """
    job = start_retraining(workspace, dataset, imported=imported, seed=seed, background=False)
    return Retrained(**perform(workspace, job, work, progress))


def start_retraining(
    workspace: Workspace, dataset: str, *, imported: bool, seed: int = 0, background: bool = True
) -> Job:
    arguments = {"dataset": get_dataset(workspace, dataset).name, "imported": imported, "seed": abs(seed)}
    return submit(workspace, "retrain", f"Retrain the segmenter on {dataset}", arguments, background=background)


def annotated(workspace: Workspace, dataset: str, *, imported: bool) -> list[Marked]:
    """Return the heart sounds with states or noise marked. Automatic marks that nobody accepted are left out."""
    task = Task(dataset=dataset, states="reference" if imported else "automatic")
    marked = [
        Marked(one.recording, {"states": _by_people(one.states), "noise": _by_people(one.noise)})
        for one in with_marks(workspace, all_recordings(workspace, dataset), task, up_to=None)
    ]
    return [one for one in marked if one.recording.kind == "pcg" and (one.states or one.noise)]


def examples(marked: Sequence[Marked]) -> Iterator[Example]:
    for one in marked:
        yield Example(one.recording.read(), one.recording.rate, one.states or [], one.noise or [], one.recording.source)


def tally(marked: Marked, weights: Weights) -> Tally:
    rate = marked.recording.rate
    return score_states(segment_with(marked.recording.read(), rate, weights), marked.states or [], rate)


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    marked = annotated(workspace, arguments["dataset"], imported=arguments["imported"])
    left_out = _left_out(marked, arguments["seed"], part_of(progress, 0, 0.05))
    taught = [one for one, out in zip(marked, left_out, strict=True) if not out]
    tested = [one for one, out in zip(marked, left_out, strict=True) if out and one.states]
    current = get_dataset(workspace, arguments["dataset"]).settings.segmenter
    before = weights_of(locate(workspace, current))
    start = before if str(before["segmenter"]) == DEFAULT_SEGMENTER else weights_of(DEFAULT_SEGMENTER)
    after = training.train(
        examples(taught), seed=arguments["seed"], steps=STEPS, start=start, progress=part_of(progress, 0.05, 0.9)
    )
    progress(0.9, "Testing on the patients left out")
    scores = [sum((tally(one, weights) for one in tested), Tally()).f1 for weights in (before, after)]
    name = keep_model(
        workspace, "segmenter", with_provenance(after, (one.recording._digest for one in taught), earlier=start)
    )
    seen = count_trained_on(start, [one.recording._digest for one in tested])
    return asdict(Retrained(name, current, scores[0], scores[1], len(taught), len(tested), seen))


def _left_out(marked: Sequence[Marked], seed: int, progress: Progress) -> list[bool]:
    """Choose three in ten of the patients who have states marked."""
    recordings = [one.recording for one in marked]
    groups = (
        link_groups([one.patient for one in recordings], overlapping_pairs(recordings, progress))
        if marked
        else np.zeros(0)
    )
    usable = np.unique([group for group, one in zip(groups, marked, strict=True) if one.states])
    if len(usable) < LEAST_PATIENTS:
        raise TaskError(
            f"Retraining needs corrected or accepted marks from {LEAST_PATIENTS} patients or more, "
            f"and there are {len(usable)}."
        )
    return np.isin(groups, np.random.default_rng(seed).permutation(usable)[: round(0.3 * len(usable))]).tolist()


def _by_people(spans: list[Span] | None) -> list[Span]:
    return [span for span in spans or [] if span.confidence is None]

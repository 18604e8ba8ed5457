"""Train the segmenter and the quality score on annotated datasets."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from pcgcore.errors import TaskError
from pcgcore.parallel import Progress, gather, silent
from pcgcore.quality.indices import quality_indices
from pcgcore.quality.verdict import train_quality
from pcgcore.segmentation.segmenters import Example, segment_with, train_segmenter
from pcgcore.weights import Weights, save_weights
from pcgcore.workspace.datasets import all_recordings
from pcgcore.workspace.features import Marked, with_marks
from pcgcore.workspace.store import Workspace
from pcgcore.workspace.tasks import Task


def annotated(workspace: Workspace, datasets: Sequence[str]) -> list[Marked]:
    """Return the heart sounds that have states or noise marked, by a person or in the import."""
    marked = [
        one
        for name in datasets
        for one in with_marks(
            workspace, all_recordings(workspace, name), Task(dataset=name, states="reference"), up_to=None
        )
    ]
    return [one for one in marked if one.recording.kind == "pcg" and (one.states or one.noise)]


def examples(marked: Sequence[Marked]) -> Iterator[Example]:
    return ((one.recording.read(), one.recording.rate, one.states) for one in marked if one.states)


def retrain(workspace: Workspace, datasets: Sequence[str], out: Path, *, progress: Progress = silent) -> list[Path]:
    """Write lr-hsmm.npz to `out`, and quality.npz if some recordings are marked as nothing but noise."""
    marked = annotated(workspace, datasets)
    if not any(one.states for one in marked):
        raise TaskError(f"No recording in {', '.join(datasets)} has its states marked; annotate some first.")
    progress(0.0, "Training the segmenter")
    trained = {"lr-hsmm": train_segmenter("lr-hsmm", examples(marked))}
    if not all(one.states for one in marked):
        indices = gather(partial(_indices, weights=trained["lr-hsmm"]), marked, progress=progress, batch=20)
        trained["quality"] = train_quality(indices, [bool(one.states) for one in marked])
    for name, weights in trained.items():
        save_weights(weights, out / f"{name}.npz")
    return [out / f"{name}.npz" for name in trained]


def _indices(marked: Marked, *, weights: Weights) -> dict[str, float]:
    samples, rate = marked.recording.read(), marked.recording.rate
    return quality_indices(samples, rate, segment_with(samples, rate, weights))

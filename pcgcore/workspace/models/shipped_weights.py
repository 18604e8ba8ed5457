"""Train, from nothing, the weights that ship with the product."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from pcgcore.errors import TaskError
from pcgcore.parallel.pool import Progress, gather, part_of, silent
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import SCREENERS, train_screener
from pcgcore.quality.verdict import refuse
from pcgcore.segmentation import lr_hsmm, training
from pcgcore.signal.filters import as_signal
from pcgcore.weights import Weights, save_weights
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.trained_weights import with_provenance
from pcgcore.workspace.models.segmenter_training import annotated, examples
from pcgcore.workspace.runs.features import Marked


def write_weights(
    workspace: Workspace,
    datasets: Sequence[str],
    out: Path,
    *,
    steps: int = training.STEPS,
    progress: Progress = silent,
) -> list[Path]:
    """Write both segmenters' weights, and the screeners' if some recordings are marked as nothing but noise."""
    marked = [one for name in datasets for one in annotated(workspace, name, imported=True)]
    if not any(one.states for one in marked):
        raise TaskError(f"No recording in {', '.join(datasets)} has its states marked; annotate some first.")
    out.mkdir(parents=True, exist_ok=True)
    trained = train_all(marked, steps=steps, progress=progress)
    for name, weights in trained.items():
        save_weights(weights, out / f"{name}.npz")
    return [out / f"{name}.npz" for name in trained]


def train_all(
    marked: Sequence[Marked], *, steps: int = training.STEPS, progress: Progress = silent
) -> dict[str, Weights]:
    trained = {
        "network": training.train(examples(marked), steps=steps, progress=part_of(progress, 0, 0.85)),
        "lr-hsmm": lr_hsmm.train(examples(marked)),
    }
    # Only a dataset that marks some recordings as unreadable says that its others are readable.
    judged = {one.recording._dataset_id for one in marked if not one.states}
    if rated := [one for one in marked if one.recording._dataset_id in judged]:
        work = partial(_measures, segmenter=trained["network"])
        found = gather(work, rated, progress=part_of(progress, 0.85, 1), message="Training the screeners", batch=20)
        for name in SCREENERS:
            rows = [
                (row, bool(one.states))
                for one, rows in zip(rated, found, strict=True)
                for row in rows[: 1 if name == "knn" else 2]
            ]
            trained[f"screener-{name}"] = train_screener(
                name, [row for row, _ in rows], [readable for _, readable in rows]
            )
    digests = [one.recording._digest for one in marked]
    return {name: with_provenance(weights, digests) for name, weights in trained.items()}


def _measures(marked: Marked, *, segmenter: Weights) -> list[dict[str, float]]:
    """Measure the recording and, for one in four, a short clip of it: the training data have none under 5 s."""
    rate, rng = marked.recording.rate, np.random.default_rng(int(marked.recording._digest[:8], 16))
    clips = [as_signal(marked.recording.read(), rate)]
    if rng.random() < 0.25:
        start = marked.states[len(marked.states) // 4].start if marked.states else 0
        clips.append(clips[0][start : start + round(rng.uniform(1.5, 4) * rate)])
    return [measure(clip, rate, segmenter)[0] for clip in clips if not refuse(clip, rate, shortest_s=1.0)]

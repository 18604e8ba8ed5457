"""Train, from nothing, the weights that ship with the product."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pcgcore.errors import TaskError
from pcgcore.parallel.pool import Progress, gather, part_of, silent
from pcgcore.quality.added_murmurs import with_harsh_murmur, with_rubbing
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import SCREENERS, train_screener
from pcgcore.quality.verdict import refuse
from pcgcore.segmentation import lr_hsmm, training
from pcgcore.signal.filters import as_signal
from pcgcore.weights import Weights, save_weights
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.trained_weights import with_provenance
from pcgcore.workspace.models.segmenter_training import annotated, examples
from pcgcore.workspace.runs.tasks.features import Marked

_SHARE_WITH_A_CLIP = 0.25
_SHARE_WITH_A_MURMUR = 0.5
_SHARE_WITH_RUBBING = 0.03


class _Row(NamedTuple):
    """One form of a recording, as a screener learns from it."""

    measures: dict[str, float]
    readable: bool
    counts_as: float


def write_weights(
    workspace: Workspace,
    datasets: Sequence[str],
    out: Path,
    *,
    steps: int = training.STEPS,
    progress: Progress = silent,
) -> list[Path]:
    """Train on the datasets' marks, write each set of weights into `out` as NAME.npz, and return those paths."""
    recordings = []
    for dataset in datasets:
        recordings += annotated(workspace, dataset, imported=True)
    if not any(marked.states for marked in recordings):
        raise TaskError(f"No recording in {', '.join(datasets)} has its states marked; annotate some first.")
    out.mkdir(parents=True, exist_ok=True)
    paths = []
    for name, weights in train_all(recordings, steps=steps, progress=progress).items():
        path = out / f"{name}.npz"
        save_weights(weights, path)
        paths.append(path)
    return paths


def train_all(
    recordings: Sequence[Marked], *, steps: int = training.STEPS, progress: Progress = silent
) -> dict[str, Weights]:
    """Return weights by name: both segmenters', and the screeners' if some recordings are marked as only noise."""
    trained = {
        "network": training.train(examples(recordings), steps=steps, progress=part_of(progress, 0, 0.85)),
        "lr-hsmm": lr_hsmm.train(examples(recordings)),
    }
    # Only a dataset that marks some recordings as unreadable says that its others are readable.
    rated_datasets = {marked.recording._dataset_id for marked in recordings if not marked.states}
    rated = [marked for marked in recordings if marked.recording._dataset_id in rated_datasets]
    if rated:
        trained |= _train_screeners(rated, trained["network"], part_of(progress, 0.85, 1))
    digests = [marked.recording._digest for marked in recordings]
    return {name: with_provenance(weights, digests) for name, weights in trained.items()}


def _train_screeners(recordings: Sequence[Marked], segmenter: Weights, progress: Progress) -> dict[str, Weights]:
    """A recording counts as readable if its states are marked."""
    measure_forms = partial(_measure_forms, segmenter=segmenter)
    measured = gather(measure_forms, recordings, progress=progress, message="Training the screeners", batch=20)
    trained = {}
    for name in SCREENERS:
        # The published KNN learns from whole recordings only, as they are.
        rows = [row for forms in measured for row in (forms[:1] if name == "knn" else forms)]
        measures, readable, counts_as = zip(*rows, strict=True)
        trained[f"screener-{name}"] = train_screener(name, measures, readable, counts_as=counts_as)
    return trained


def _measure_forms(marked: Marked, *, segmenter: Weights) -> list[_Row]:
    """Measure the whole recording, and then the forms of it that the training data lack.

    One in four gives a short clip, since none is under 5 s. Half of the readable ones get a loud murmur, and a few are
    buried under rubbing, which sounds much like one.
    """
    rate = marked.recording.rate
    digest = marked.recording._digest  # the same audio always gives the same forms
    whole = as_signal(marked.recording.read(), rate)
    readable = bool(marked.states)
    forms = [(whole, readable, 1.0)]
    rng = np.random.default_rng(int(digest[:8], 16))
    if rng.random() < _SHARE_WITH_A_CLIP:
        start = 0
        if marked.states:
            start = marked.states[len(marked.states) // 4].start
        length = round(rng.uniform(1.5, 4) * rate)
        forms.append((whole[start : start + length], readable, 1.0))
    rng = np.random.default_rng(int(digest[8:16], 16))
    if marked.states and rng.random() < _SHARE_WITH_A_MURMUR:
        forms[0] = (whole, True, 0.5)  # so that the readable gain less on the unreadable
        forms.append((with_harsh_murmur(whole, rate, marked.states, rng), True, 1.0))
    if rng.random() < _SHARE_WITH_RUBBING:
        forms.append((with_rubbing(whole, rate, rng), False, 1.0))

    rows = []
    for samples, is_readable, counts_as in forms:
        if not refuse(samples, rate, shortest_s=1.0):
            measures, _ = measure(samples, rate, segmenter)
            rows.append(_Row(measures, is_readable, counts_as))
    return rows

"""The table of features for a task's recordings, through the cache."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pcgcore.arrays import Floats, Ints
from pcgcore.errors import MethodError, explain
from pcgcore.evaluation.crossval import Table
from pcgcore.evaluation.methods import Method
from pcgcore.evaluation.pipeline import extract
from pcgcore.parallel import Progress, gather
from pcgcore.quality.duplicates import landmarks, shared_audio
from pcgcore.segmentation.cycles import Cycle, cycles_of, stand_in_cycles
from pcgcore.spans import Span
from pcgcore.workspace.automatic import marks_by
from pcgcore.workspace.cache import cached
from pcgcore.workspace.labels import spans_that_count
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.tasks import Task


@dataclass(frozen=True)
class Marked:
    """A recording, with the saved marks that take the place of automatic ones."""

    recording: Recording
    states: list[Span] | None
    noise: list[Span] | None


def with_marks(workspace: Workspace, recordings: Sequence[Recording], task: Task, *, up_to: int | None) -> list[Marked]:
    states: dict[int, list[Span]] = {}
    noise: dict[int, list[Span]] = {}
    with transaction(workspace) as session:
        for number in {recording._dataset_id for recording in recordings}:
            states |= spans_that_count(session, number, "states", imported=task.states == "reference", up_to=up_to)
            noise |= spans_that_count(session, number, "noise", imported=task.states == "reference", up_to=up_to)
    return [Marked(recording, states.get(recording.id), noise.get(recording.id)) for recording in recordings]


def cycles_for(marked: Marked, segmenter: str) -> list[Cycle]:
    recording = marked.recording
    tiers = marks_by(recording, segmenter) if marked.states is None else {"states": marked.states, "noise": []}
    noise = tiers["noise"] if marked.noise is None else marked.noise
    return cycles_of(tiers["states"], recording.rate, avoid=noise) or cycles_of(tiers["states"], recording.rate)


def feature_table(marked: Sequence[Marked], method: Method, segmenter: str, progress: Progress) -> tuple[Table, int]:
    """Return the table, and the number of recordings in which no cycle was found."""
    work = partial(_features, method=method, segmenter=segmenter)
    found = gather(work, marked, progress=progress, message=f"Measuring {method.features.name}", batch=20)
    owners = np.repeat(np.arange(len(found)), [len(rows) for rows, _ in found])
    return Table(np.concatenate([rows for rows, _ in found]), owners, owners), sum(lacking for _, lacking in found)


def overlapping_pairs(recordings: Sequence[Recording], progress: Progress) -> list[tuple[int, int]]:
    """Return the positions of recordings that share audio."""
    pairs = shared_audio(gather(_landmarks, recordings, progress=progress, message="Looking for duplicates", batch=100))
    first: dict[str, int] = {}
    copies = [(first.setdefault(recording._digest, at), at) for at, recording in enumerate(recordings)]
    return sorted({*pairs, *(pair for pair in copies if pair[0] != pair[1])})


def _features(marked: Marked, *, method: Method, segmenter: str) -> tuple[Floats, bool]:
    recording = marked.recording
    found = cycles_for(marked, segmenter)
    cycles = found or stand_in_cycles(recording.length / recording.rate)
    try:
        rows = cached(
            recording._cache,
            recording._digest,
            f"{method.features_key} {cycles}",
            lambda: extract(method, recording.read(), recording.rate, cycles),
        )
    except Exception as error:
        raise MethodError(f"{method.features.name} failed on {recording.name}: {explain(error)}") from error
    return rows, not found


def _landmarks(recording: Recording) -> Ints:
    return cached(recording._cache, recording._digest, "landmarks", lambda: landmarks(recording.read()))

"""Find stored recordings that share audio."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from pcgcore.numerics.arrays import Ints, Samples
from pcgcore.parallel.pool import Progress, gather, on_cluster, part_of, silent
from pcgcore.quality.duplicates import Overlap, candidates, comparable, find_overlap, fingerprints, levelled
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.cache import cached
from pcgcore.workspace.core.store import Workspace, access_of
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset, list_datasets
from pcgcore.workspace.datasets.recordings import Recording

COLUMNS = [
    "recording_a",
    "recording_b",
    "seconds",
    "similarity",
    "start_a",
    "start_b",
    "dataset_a",
    "dataset_b",
    "id_a",
    "id_b",
]
_Check = tuple[Recording, list[tuple[Recording, list[float]]]]


def find_duplicates(
    workspace: Workspace, dataset: str, *, across: bool = False, progress: Progress = silent
) -> pd.DataFrame:
    """Return one row for each pair that shares audio. With `across`, pairs with other datasets' recordings too."""
    access_of(workspace).require(Right.REVIEW)
    own, names = get_dataset(workspace, dataset), {one.id: one.name for one in list_datasets(workspace)}
    recordings = all_recordings(workspace, own.name)
    count = len(recordings)
    recordings += [
        one for name in names.values() if across and name != own.name for one in all_recordings(workspace, name)
    ]
    with on_cluster(workspace.scheduler, workspace.path):
        pairs = overlaps(recordings, progress, first=count)
    rows = [
        (
            one.name,
            other.name,
            found.seconds,
            found.similarity,
            found.start_a,
            found.start_b,
            names[one._dataset_id],
            names[other._dataset_id],
            one.id,
            other.id,
        )
        for (a, b), found in pairs.items()
        for one, other in [(recordings[a], recordings[b])]
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def overlaps(
    recordings: Sequence[Recording], progress: Progress, *, first: int | None = None
) -> dict[tuple[int, int], Overlap]:
    """Return the overlaps by the recordings' positions, for pairs whose earlier one is among the `first`."""
    message, first = "Looking for duplicates", len(recordings) if first is None else first
    prints = gather(
        _fingerprints,
        recordings,
        progress=part_of(progress, 0, 0.7),
        message=message,
        batch=min(100, 1 + len(recordings) // 4),
    )
    found: dict[tuple[int, int], Overlap] = {}
    earliest: dict[str, int] = {}
    for at, recording in enumerate(recordings):  # the same file, even if it is too short or too quiet for a fingerprint
        if (original := earliest.setdefault(recording._digest, at)) != at and original < first:
            found[original, at] = Overlap(0.0, 0.0, recording.length / recording.rate, 1.0)
    suspects: dict[int, dict[int, list[float]]] = defaultdict(dict)
    for (a, b), lags in sorted(candidates(prints).items()):
        if a < first and (a, b) not in found:
            suspects[a][b] = lags
    checks = [(recordings[a], [(recordings[b], lags) for b, lags in others.items()]) for a, others in suspects.items()]
    checked = gather(_check, checks, progress=part_of(progress, 0.7, 1), message=message, batch=20)
    for (a, others), results in zip(suspects.items(), checked, strict=True):
        found |= {(a, b): overlap for b, overlap in zip(others, results, strict=True) if overlap}
    return dict(sorted(found.items()))


def overlapping_pairs(recordings: Sequence[Recording], progress: Progress) -> list[tuple[int, int]]:
    return list(overlaps(recordings, progress))


def _sound(recording: Recording) -> Samples:
    return comparable(recording.read(), recording.rate)


def _fingerprints(recording: Recording) -> Ints:
    return cached(
        recording._cache,
        recording._digest,
        f"fingerprints {recording.channels[0]}",
        lambda: fingerprints(_sound(recording)),
    )


def _check(check: _Check) -> list[Overlap | None]:
    recording, others = check

    def compute() -> np.ndarray:
        own = levelled(_sound(recording))
        found = (find_overlap(own, levelled(_sound(other)), lags) for other, lags in others)
        return np.array([astuple(overlap) if overlap else (0, 0, 0, 0) for overlap in found])

    key = f"overlaps {recording.channels[0]} {[(other._digest, other.channels[0], lags) for other, lags in others]}"
    return [
        Overlap(*row) if row[2] else None for row in cached(recording._cache, recording._digest, key, compute).tolist()
    ]

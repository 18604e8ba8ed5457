"""A recording's cycles or beats, and their features, through the cache."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pcgcore.errors import MethodError, explain
from pcgcore.methods.cutting import cut
from pcgcore.methods.method import Method
from pcgcore.methods.pipeline import extract
from pcgcore.numerics.arrays import Floats
from pcgcore.parallel.pool import Progress, gather
from pcgcore.segmentation.cycles import Piece, stand_in_pieces
from pcgcore.spans import Span, Tiers
from pcgcore.workspace.core.cache import cached, plugin_version
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.automatic_marks import marks_by
from pcgcore.workspace.datasets.label_policies import spans_from_json, spans_that_count, spans_to_json
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.runs.tasks import Task


@dataclass(frozen=True)
class Marked:
    """A recording, with the saved marks that take the place of automatic ones."""

    recording: Recording
    tiers: Tiers = field(default_factory=dict)

    @property
    def states(self) -> list[Span] | None:
        return self.tiers.get("states")

    @property
    def noise(self) -> list[Span] | None:
        return self.tiers.get("noise")


def with_marks(workspace: Workspace, recordings: Sequence[Recording], task: Task, *, up_to: int | None) -> list[Marked]:
    """A dataset's own marks count on request, and where they are the labels."""
    imported = task.states == "reference" or task.labels_in_tiers
    tiers: dict[str, dict[int, list[Span]]] = {"states": {}, "noise": {}, "beats": {}, "rhythm": {}, "events": {}}
    with transaction(workspace) as session:
        for number in {recording._dataset_id for recording in recordings}:
            for tier, found in tiers.items():
                found |= spans_that_count(
                    session, number, tier, imported=imported, policy=task.labels_from, up_to=up_to
                )
    return [
        Marked(one, {tier: found[one.id] for tier, found in tiers.items() if one.id in found}) for one in recordings
    ]


def marks_to_json(marked: Sequence[Marked]) -> dict[str, dict[str, list[Any]]]:
    return {
        str(position): {tier: spans_to_json(spans) for tier, spans in one.tiers.items()}
        for position, one in enumerate(marked)
        if one.tiers
    }


def marks_from_json(recordings: Sequence[Recording], saved: dict[str, dict[str, list[Any]]]) -> list[Marked]:
    return [
        Marked(one, {tier: spans_from_json(rows) for tier, rows in saved.get(str(at), {}).items()})
        for at, one in enumerate(recordings)
    ]


def pieces_for(marked: Marked, segmenter: str) -> Sequence[Piece]:
    """Return a recording's cycles or beats, by its saved marks where it has any."""
    recording = marked.recording
    return cut(recording.kind, recording.rate, marked.tiers, partial(marks_by, recording, segmenter))


def measure_recordings(
    wanted: Sequence[tuple[Marked, Sequence[Piece] | None]], method: Method, segmenter: str, progress: Progress
) -> tuple[list[Floats], int]:
    """Return the rows of each recording's given pieces, or of all that it has, and the number that had none."""
    work = partial(_features, method=method, segmenter=segmenter, plugins=plugin_version(method))
    found = gather(
        work,
        wanted,
        progress=progress,
        message=f"Measuring {method.features.name}",
        batch=min(20, 1 + len(wanted) // 16),
    )
    return [rows for rows, _ in found], sum(lacking for _, lacking in found)


def _features(
    wanted: tuple[Marked, Sequence[Piece] | None], *, method: Method, segmenter: str, plugins: str
) -> tuple[Floats, bool]:
    recording = wanted[0].recording
    found = wanted[1] or pieces_for(wanted[0], segmenter)
    pieces = found or stand_in_pieces(recording.kind, recording.length / recording.rate)
    try:
        rows = cached(
            recording._cache,
            recording._digest,
            f"{method.features_key} {plugins} {recording.channels[0]} {pieces}",
            lambda: extract(method, recording.read(), recording.rate, pieces),
        )
    except Exception as error:
        raise MethodError(f"{method.features.name} failed on {recording.name}: {explain(error)}") from error
    return rows, not found

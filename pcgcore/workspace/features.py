"""A recording's cycles or beats, and their features, through the cache."""

import hashlib
import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from pcgcore.arrays import Floats
from pcgcore.errors import MethodError, explain
from pcgcore.evaluation.methods import Method
from pcgcore.evaluation.pipeline import extract
from pcgcore.parallel import Progress, gather
from pcgcore.segmentation.cycles import Piece, beats_of, cycles_of, stand_in_pieces
from pcgcore.spans import Span, Tiers
from pcgcore.workspace.automatic import marks_by
from pcgcore.workspace.cache import cached
from pcgcore.workspace.labels import spans_from_json, spans_that_count, spans_to_json
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace, transaction
from pcgcore.workspace.tasks import Task


@dataclass(frozen=True)
class Marked:
    """A recording, with the saved marks that take the place of automatic ones. None means that none were saved."""

    recording: Recording
    states: list[Span] | None = None
    noise: list[Span] | None = None
    others: Tiers = field(default_factory=dict)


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
        _marked(one, {tier: found[one.id] for tier, found in tiers.items() if one.id in found}) for one in recordings
    ]


def marks_to_json(marked: Sequence[Marked]) -> dict[str, dict[str, list[Any]]]:
    tiers = ({"states": one.states, "noise": one.noise, **one.others} for one in marked)
    saved = ({tier: spans_to_json(spans) for tier, spans in own.items() if spans is not None} for own in tiers)
    return {str(at): own for at, own in enumerate(saved) if own}


def marks_from_json(recordings: Sequence[Recording], saved: dict[str, dict[str, list[Any]]]) -> list[Marked]:
    return [
        _marked(one, {tier: spans_from_json(rows) for tier, rows in saved.get(str(at), {}).items()})
        for at, one in enumerate(recordings)
    ]


def _marked(recording: Recording, tiers: Tiers) -> Marked:
    return Marked(recording, tiers.pop("states", None), tiers.pop("noise", None), tiers)


def pieces_for(marked: Marked, segmenter: str) -> Sequence[Piece]:
    """Return the cycles or beats outside the noise, or all of them if none is."""
    recording = marked.recording
    if recording.kind == "ecg":
        return beats_of(marked.others.get("beats") or marks_by(recording, segmenter)["beats"], recording.rate)
    tiers = marks_by(recording, segmenter) if marked.states is None else {"states": marked.states, "noise": []}
    noise = tiers["noise"] if marked.noise is None else marked.noise
    return cycles_of(tiers["states"], recording.rate, avoid=noise) or cycles_of(tiers["states"], recording.rate)


def measure_recordings(
    wanted: Sequence[tuple[Marked, Sequence[Piece] | None]], method: Method, segmenter: str, progress: Progress
) -> tuple[list[Floats], int]:
    """Return the rows of each recording's given pieces, or of all that it has, and the number that had none."""
    work = partial(_features, method=method, segmenter=segmenter)
    found = gather(
        work,
        wanted,
        progress=progress,
        message=f"Measuring {method.features.name}",
        batch=min(20, 1 + len(wanted) // 16),
    )
    return [rows for rows, _ in found], sum(lacking for _, lacking in found)


def _features(wanted: tuple[Marked, Sequence[Piece] | None], *, method: Method, segmenter: str) -> tuple[Floats, bool]:
    recording = wanted[0].recording
    found = wanted[1] or pieces_for(wanted[0], segmenter)
    pieces = found or stand_in_pieces(recording.kind, recording.length / recording.rate)
    code = [_source_version(step.part.make) for step in (*method.preparation, method.features)]
    try:
        rows = cached(
            recording._cache,
            recording._digest,
            f"{method.features_key} {code} {recording.channels[0]} {pieces}",
            lambda: extract(method, recording.read(), recording.rate, pieces),
        )
    except Exception as error:
        raise MethodError(f"{method.features.name} failed on {recording.name}: {explain(error)}") from error
    return rows, not found


@cache
def _source_version(function: object) -> str:
    """A plug-in's features must not come from the cache once its package has been edited."""
    module = inspect.getmodule(getattr(function, "func", function))
    if not module or not module.__file__ or module.__name__.startswith("pcgcore."):
        return ""
    files = sorted(Path(module.__file__).parent.glob("*.py")) if module.__package__ else [Path(module.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()

"""A recording's cycles or beats, and their features, through the cache."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from db import features as stored_features
from pcgcore.errors import DamageError, MethodError, explain
from pcgcore.formats.sheets.by_recording import some
from pcgcore.methods.cutting import cut
from pcgcore.methods.fingerprint import plugin_version
from pcgcore.methods.method import Method, Step
from pcgcore.methods.own import TABLE
from pcgcore.methods.pipeline import extract
from pcgcore.numerics.arrays import Floats
from pcgcore.parallel.pool import Progress, gather
from pcgcore.segmentation.cycles import Piece, stand_in_pieces
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.spans import Span, Tiers
from pcgcore.workspace.core.cache import cached, weights_version
from pcgcore.workspace.core.code_versions import code_version, science_version
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.automatic_marks import marks_by
from pcgcore.workspace.datasets.label_policies import spans_from_json, spans_to_json
from pcgcore.workspace.datasets.readings import work_in
from pcgcore.workspace.datasets.recordings import Reader, Recording, open_signal, open_signals, reading_once
from pcgcore.workspace.datasets.settling import AllWork, Reading, settle
from pcgcore.workspace.runs.tasks.task import Task

StoredMarks = dict[str, dict[str, list[Any]]]  # spans as JSON, by the recording's position and then by tier


@dataclass(frozen=True)
class Marked:
    """A recording, with the saved marks that take the place of automatic ones."""

    recording: Recording
    tiers: Tiers = field(default_factory=dict)

    @property
    def states(self) -> list[Span] | None:
        """The saved states, or None if none were saved."""
        return self.tiers.get("states")

    @property
    def noise(self) -> list[Span] | None:
        """The saved noise, or None if none was saved."""
        return self.tiers.get("noise")


def with_marks(
    workspace: Workspace,
    recordings: Sequence[Recording],
    task: Task,
    *,
    up_to: int | None,
    rule: Callable[[AllWork, str], Reading] = settle,
) -> list[Marked]:
    """Return the recordings with their saved marks, up to the annotation with the ID `up_to`.

    A dataset's own marks count on request, and where they are the labels.
    """
    imported = task.states == "reference" or task.labels_in_tiers
    tiers_by_recording: dict[int, Tiers] = {}
    with transaction(workspace) as session:
        for dataset_id in {recording._dataset_id for recording in recordings}:
            for recording_id, everyone in work_in(session, dataset_id, imported_marks=imported, up_to=up_to).items():
                tiers_by_recording[recording_id] = rule(everyone, task.labels_from).tiers
    return [Marked(recording, tiers_by_recording.get(recording.id, {})) for recording in recordings]


def marks_to_json(marked: Sequence[Marked]) -> StoredMarks:
    """Return the marks as a run file keeps them."""
    stored = {}
    for position, entry in enumerate(marked):
        if entry.tiers:
            stored[str(position)] = {tier: spans_to_json(spans) for tier, spans in entry.tiers.items()}
    return stored


def marks_from_json(recordings: Sequence[Recording], stored: StoredMarks) -> list[Marked]:
    """Return the recordings with the marks that `marks_to_json` gave."""
    marked = []
    for position, recording in enumerate(recordings):
        tiers = {tier: spans_from_json(rows) for tier, rows in stored.get(str(position), {}).items()}
        marked.append(Marked(recording, tiers))
    return marked


def pieces_for(marked: Marked, segmenter: str, read: Reader = open_signals) -> Sequence[Piece]:
    """Return a recording's cycles or beats, by its saved marks where it has any."""
    recording = marked.recording
    return cut(recording.kind, recording.rate, marked.tiers, partial(marks_by, recording, segmenter, read))


def measure_recordings(
    workspace: Workspace,
    wanted: Sequence[tuple[Marked, Sequence[Piece] | None]],
    method: Method,
    segmenter: str,
    progress: Progress,
) -> tuple[list[Floats], int]:
    """Return the rows of each recording's given pieces, or of all that it has, and the number that had none."""
    if method.features.own and method.features.own.origin == TABLE:
        return table_rows(workspace, method.features, [marked.recording for marked, _ in wanted]), 0
    if method.features.own:
        return _own_features(wanted, method, segmenter, progress)
    cutting = code_version(marks_by.__module__)
    if any(marked.recording.kind != "ecg" and marked.states is None for marked, _ in wanted):
        cutting += weights_version(weights_of(segmenter))
    version = f"{method.features_key} {parts_version(method)} {cutting}"
    work = partial(_features, method=method, segmenter=segmenter, version=version)
    batch = max(min(20, 1 + len(wanted) // 16), len(wanted) // 200)
    measured = gather(work, wanted, progress=progress, message=f"Measuring {method.features.name}", batch=batch)
    return [rows for rows, _ in measured], sum(had_no_pieces for _, had_no_pieces in measured)


def _own_features(
    wanted: Sequence[tuple[Marked, Sequence[Piece] | None]], method: Method, segmenter: str, progress: Progress
) -> tuple[list[Floats], int]:
    """Someone's function runs in this process, where its model is. It is not cached, since what it reads is unknown."""
    name, by_recording, lacking = method.features.name, [], 0
    for done, (marked, pieces) in enumerate(wanted):
        recording = marked.recording
        progress(done / len(wanted), f"Measuring {name}")
        if not method.features.part.whole_recording:
            pieces = pieces or pieces_for(marked, segmenter)
            lacking += not pieces
            pieces = pieces or stand_in_pieces(recording.kind, recording.length / recording.rate)
        signal = open_signal(recording)
        try:
            by_recording.append(extract(method, signal, recording.rate, pieces or []))
        except Exception as error:
            raise MethodError(f"{name} failed on {recording.name}: {explain(error)}") from error
        if by_recording[-1].shape[1] != by_recording[0].shape[1]:
            sizes = f"{by_recording[-1].shape[1]:,} features, and {by_recording[0].shape[1]:,}"
            raise MethodError(f"{name} gave {recording.name} {sizes} to the first. Their number must not vary.")
    if by_recording and not any(np.isfinite(rows).any() for rows in by_recording):
        raise MethodError(f"{name} gave no number for any recording. It must return the features.")
    return by_recording, lacking


def table_rows(workspace: Workspace, features: Step, recordings: Sequence[Recording]) -> list[Floats]:
    """Return each recording's row in the stored table that a feature set names."""
    assert features.own is not None
    with transaction(workspace) as session:
        rows = stored_features.rows_in(session, features.own.tables)
    if missing := [recording.name for recording in recordings if recording.id not in rows]:
        raise MethodError(
            f"The table {features.name!r}, as this run has it, has no row for {len(missing):,} of its recordings: "
            f"{some(missing)}."
        )
    return [np.array([rows[recording.id]], dtype=float) for recording in recordings]


def parts_version(method: Method) -> str:
    """Return what a method's features depend on in the registry, which is itself left out of the cache's keys."""
    versions: list[object] = [plugin_version(method)]
    for step in (*method.preparation, method.features):
        part = step.part
        versions += [step.options(), part.whole_recording, part.hears_murmurs]
        if part.is_plugin:  # it may call any of our code
            versions.append(science_version())
            continue
        make = step.make
        if isinstance(make, partial):
            versions += [make.args, make.keywords]
            make = make.func
        versions += [make.__module__, make.__qualname__, code_version(make.__module__)]
    return repr(versions)


def _features(
    wanted: tuple[Marked, Sequence[Piece] | None], *, method: Method, segmenter: str, version: str
) -> tuple[Floats, bool]:
    marked, given_pieces = wanted
    recording = marked.recording

    def compute() -> Floats:
        """Return the features under a first row that says whether there were any real pieces."""
        read = reading_once()
        real_pieces = given_pieces or pieces_for(marked, segmenter, read)
        pieces = real_pieces or stand_in_pieces(recording.kind, recording.length / recording.rate)
        rows = extract(method, read(recording)[0], recording.rate, pieces)
        return np.vstack([np.full(rows.shape[1], bool(real_pieces)), rows])

    # The key names what the pieces come from, so that they need not be cut again to find it.
    key = f"{version} {recording.channels} {given_pieces or marked.tiers}"
    try:
        stored = cached(recording._cache, recording._digest, key, compute)
    except DamageError:  # it is no fault of the method, and the run can be resumed once the file is mended
        raise
    except Exception as error:
        raise MethodError(f"{method.features.name} failed on {recording.name}: {explain(error)}") from error
    return stored[1:], not stored[0].any()

"""The units that a run scores: recordings, or cycles or beats of them, perhaps as a balanced sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pcgcore.arrays import Ints
from pcgcore.evaluation.crossval import Table
from pcgcore.evaluation.methods import Method
from pcgcore.evaluation.protocols import Units, draw_balanced
from pcgcore.parallel import Progress, gather, part_of
from pcgcore.quality.verdict import POOR_BELOW, assess
from pcgcore.segmentation.cycles import Piece, as_cycle, beats_of
from pcgcore.workspace.cache import cached
from pcgcore.workspace.features import Marked, measure_recordings, pieces_for
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.tasks import Task, piece_labels


@dataclass(frozen=True)
class Scored:
    units: Units
    owners: Ints  # each unit's recording, as a position in the run
    pieces: list[Piece] | None  # each unit's cycle or beat, if units are not whole recordings
    marked: Sequence[Marked]
    notes: list[str]
    members: list[Ints] | None = None  # each unit's recordings, if units are patients

    def table(self, method: Method, segmenter: str, progress: Progress) -> tuple[Table, int]:
        """Return the features, and the number of recordings in which no cycle or beat was found."""
        if self.members:
            used = np.concatenate(self.members)
            owner = np.repeat(np.arange(len(self.members)), [len(own) for own in self.members])
            found, lacking = measure_recordings(
                [(self.marked[at], None) for at in used.tolist()], method, segmenter, progress
            )
            sizes = [len(rows) for rows in found]
            return Table(np.concatenate(found), np.repeat(owner, sizes), np.repeat(used, sizes)), lacking
        used, firsts = np.unique(self.owners, return_index=True)
        bounds = zip(used, firsts, [*firsts[1:], None], strict=True)
        wanted = [(self.marked[owner], self.pieces and self.pieces[first:end]) for owner, first, end in bounds]
        found, lacking = measure_recordings(wanted, method, segmenter, progress)
        place = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
        return Table(np.concatenate(found), np.arange(len(place)) if self.pieces else place, used[place]), lacking


def find_units(
    task: Task,
    marked: Sequence[Marked],
    recordings: Units,
    patients: Sequence[str],
    *,
    segmenter: str,
    screener: str,
    seed: int,
    progress: Progress,
) -> Scored:
    """`recordings` describes the run's recordings, one unit each; for beats its labels mean nothing."""
    owners, notes = np.arange(len(marked)), []
    if screener and marked[0].recording.kind == "pcg":
        work = partial(_score, screener=screener)
        scores = gather(
            work, [one.recording for one in marked], progress=part_of(progress, 0, 0.6), message="Screening", batch=20
        )
        owners = owners[np.array(scores) >= POOR_BELOW]
        notes.append(f"Left out by the {task.screen_with} screen: {len(marked) - len(owners):,} of the recordings.")
    pieces: list[Piece] | None = None
    labels = recordings.labels[owners]
    if task.labels_in_tiers:
        found = [
            (owner, beat, name) for owner in owners.tolist() for beat, name in _labelled_pieces(marked[owner], task)
        ]
        owners, pieces = np.array([row[0] for row in found]), [row[1] for row in found]
        labels = np.array([recordings.classes.index(row[2]) for row in found])
    elif task.unit == "cycle":
        cut = partial(pieces_for, segmenter=segmenter)
        cycles = gather(
            cut,
            [marked[owner] for owner in owners.tolist()],
            progress=part_of(progress, 0.6, 1),
            message="Cutting cycles",
            batch=40,
        )
        owners, pieces = np.repeat(owners, [len(own) for own in cycles]), [cycle for own in cycles for cycle in own]
        labels = recordings.labels[owners]
        if lacking := sum(not own for own in cycles):
            notes.append(f"Left out for having no cycle: {lacking:,} of the recordings.")
    members: dict[int, Ints] = {}
    if task.unit == "patient":  # one who was seen twice with different labels is scored twice
        people = pd.DataFrame(
            {"patient": [f"={patients[at]}" if patients[at] else str(at) for at in owners.tolist()], "label": labels}
        )
        members = {
            owners[own[0]]: owners[own] for own in people.groupby(["patient", "label"], sort=False).indices.values()
        }
        owners = np.array(sorted(members))
        labels = recordings.labels[owners]
    if task.per_class:
        drawn = draw_balanced(
            labels, owners, recordings.groups[owners], per_class=task.per_class, together=task.per_recording, seed=seed
        )
        owners, labels, pieces = owners[drawn], labels[drawn], pieces and [pieces[at] for at in drawn]
        notes.append(
            f"A balanced sample was drawn: {np.bincount(labels).max():,} {task.unit}s a class, from "
            f"{len(set(owners)):,} recordings."
        )
    return Scored(
        recordings.take(owners, labels),
        owners,
        pieces,
        marked,
        notes,
        [members[at] for at in owners.tolist()] if members else None,
    )


def _labelled_pieces(marked: Marked, task: Task) -> list[tuple[Piece, str]]:
    rate, labels = marked.recording.rate, piece_labels(marked.others, task)
    pieces: Sequence[Piece] = [as_cycle(span.start / rate, span.end / rate) for span in marked.others.get("events", [])]
    pieces = beats_of(marked.others.get("beats", []), rate) if task.unit == "beat" else pieces
    classes = {label: task.class_of(label) for label in set(labels)}
    return [(piece, classes[label]) for piece, label in zip(pieces, labels, strict=True) if classes[label]]


def _score(recording: Recording, *, screener: str) -> float:
    def compute() -> np.ndarray:
        return np.array(assess(recording.read(), recording.rate, screener=screener).score)

    return float(cached(recording._cache, recording._digest, f"quality {screener}", compute))

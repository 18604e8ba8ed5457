"""The pieces that features are taken from: cardiac cycles cut from states, and ECG beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from pcgcore.spans import STATES, Span, Tiers, overlaps

_GAP_S = 0.05  # people and datasets leave small gaps between neighbouring states


@dataclass(frozen=True, slots=True)
class Cycle:
    """The times, in seconds, at which each phase begins and the cycle ends."""

    start: float
    systole: float
    s2: float
    diastole: float
    end: float
    confidence: float = 1.0  # the mean of its states'; a person's marks count as 1

    def cut(self, rate: float) -> slice:
        first = round(self.start * rate)
        return slice(first, max(round(self.end * rate), first + 1))


def cycles_of(states: Sequence[Span], rate: float, *, avoid: Sequence[Span] = ()) -> list[Cycle]:
    """Return each run of S1, systole, S2 and diastole that touches nothing in `avoid`.

    A cycle counts as whole when the next S1 follows it. Cycles cut short by an end or a gap are used only
    when there is no whole one. S1 and S2 alone are enough: the phases between them are implied.
    """
    ordered = sorted((span for span in states if span.label in STATES), key=lambda span: span.start)
    if {span.label for span in ordered} <= {"S1", "S2"}:
        ordered = _with_phases(ordered, rate)
    whole: list[Cycle] = []
    partial: list[Cycle] = []
    for index in range(len(ordered) - 3):
        run, after = ordered[index : index + 4], ordered[index + 4 : index + 5]
        if tuple(span.label for span in run) != STATES or overlaps(run[0].start, run[3].end, avoid):
            continue
        if all(run[k + 1].start - run[k].end <= _GAP_S * rate for k in range(3)):
            closed = run[0].start > 0 and after and after[0].start - run[3].end <= _GAP_S * rate
            edges = [*(span.start for span in run), run[3].end]
            sure = sum(1.0 if span.confidence is None else span.confidence for span in run) / 4
            (whole if closed else partial).append(Cycle(*[*(edge / rate for edge in edges), round(sure, 3)]))
    return whole or partial


def stand_in_pieces(kind: str, seconds: float) -> list["Piece"]:
    """Cut a recording that has no cycle into pieces of about a second, so that it still gets a prediction."""
    count = max(1, int(seconds))
    if kind == "ecg":
        return [
            Beat(k * seconds / count, (k + 0.5) * seconds / count, (k + 1) * seconds / count, 0.5) for k in range(count)
        ]
    return [as_cycle(k * seconds / count, (k + 1) * seconds / count) for k in range(count)]


def as_cycle(start: float, end: float) -> Cycle:
    """Treat any stretch as a cycle with the usual proportions."""
    return Cycle(*(start + part * (end - start) for part in (0, 0.12, 0.35, 0.45, 1)))


def _with_phases(sounds: list[Span], rate: float) -> list[Span]:
    filled = sounds[:1]
    for before, sound in pairwise(sounds):
        if before.label != sound.label and 0 < sound.start - before.end < 2 * rate:
            filled.append(Span(before.end, sound.start, "systole" if before.label == "S1" else "diastole"))
        filled.append(sound)
    return filled


@dataclass(frozen=True, slots=True)
class Beat:
    """An ECG beat's time in seconds, with its two neighbours' times, and the usual interval around it."""

    before: float
    at: float
    after: float
    usual: float

    @property
    def start(self) -> float:
        return max(0.0, self.before - 0.25)  # the first beat's P wave

    @property
    def end(self) -> float:
        return self.after + 0.4  # the last beat's T wave

    def cut(self, rate: float) -> slice:
        return slice(round(self.start * rate), round(self.end * rate))


Piece = Cycle | Beat


def beats_of(marks: Sequence[Span], rate: float) -> list[Beat]:
    """Return one Beat for each mark but the first and the last, which lack a neighbour."""
    times = np.array([span.start / rate for span in marks])
    usual = median_filter(np.diff(times), 31, mode="reflect")
    return [
        Beat(*row) for row in zip(times.tolist(), times[1:].tolist(), times[2:].tolist(), usual.tolist(), strict=False)
    ]


def marked_pieces(tiers: Tiers, rate: float, unit: str) -> Sequence[Piece]:
    """Return the marked beats if `unit` is "beat", and otherwise the marked events, each as a cycle."""
    if unit == "beat":
        return beats_of(tiers.get("beats", []), rate)
    return [as_cycle(span.start / rate, span.end / rate) for span in tiers.get("events", [])]

"""The pieces that features are taken from: cardiac cycles cut from states, and ECG beats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
import scipy

from pcgcore.spans import STATES, Span, overlap_test

_GAP_S = 0.05  # people and datasets leave small gaps between neighbouring states
_LONGEST_PHASE_S = 2
_USUAL_EDGES = (0, 0.12, 0.35, 0.45, 1)  # of S1, systole, S2 and diastole, as shares of a cycle


@dataclass(frozen=True, slots=True)
class Cycle:
    """One cardiac cycle. Its times are in seconds from the start of the recording.

    Attributes
    ----------
    start : float
        When S1 begins.
    systole : float
        When systole begins, after S1.
    s2 : float
        When S2 begins.
    diastole : float
        When diastole begins, after S2.
    end : float
        When diastole ends.
    confidence : float
        The mean confidence of its four states, from 0 to 1. A state that a person marked counts as 1.
    """

    start: float
    systole: float
    s2: float
    diastole: float
    end: float
    confidence: float = 1.0

    def cut(self, rate: float) -> slice:
        """Return the slice that takes this cycle from a signal at `rate` Hz. It holds at least one sample."""
        first = round(self.start * rate)
        return slice(first, max(round(self.end * rate), first + 1))


@dataclass(frozen=True, slots=True)
class Beat:
    """One ECG beat. Its times are in seconds from the start of the recording.

    Attributes
    ----------
    before, at, after : float
        The R peaks of the previous beat, of this one, and of the next.
    usual : float
        The median interval between the beats around it, in seconds.
    """

    before: float
    at: float
    after: float
    usual: float

    @property
    def start(self) -> float:
        """The time in seconds just before the previous beat's P wave."""
        return max(0.0, self.before - 0.25)

    @property
    def end(self) -> float:
        """The time in seconds just after the next beat's T wave."""
        return self.after + 0.4

    def cut(self, rate: float) -> slice:
        """Return the slice that takes this beat and its two neighbours from a signal at `rate` Hz."""
        return slice(round(self.start * rate), round(self.end * rate))


Piece = Cycle | Beat
PieceT = TypeVar("PieceT", bound=Piece)


def moved(piece: PieceT, seconds: float) -> PieceT:
    """Return a cycle or a beat so many seconds later."""
    names = ("before", "at", "after") if isinstance(piece, Beat) else ("start", "systole", "s2", "diastole", "end")
    return replace(piece, **{name: getattr(piece, name) + seconds for name in names})


def cycles_of(states: Sequence[Span], rate: float, *, avoid: Sequence[Span] = ()) -> list[Cycle]:
    """Group marked states into cardiac cycles: runs of S1, systole, S2 and diastole.

    A cycle is whole when the next state follows it and it does not begin at the first sample. Cycles that may have been
    cut short, by an end of the recording or by a gap, are returned only when there is no whole one.

    Parameters
    ----------
    states : sequence of Span
        The states, in samples and in any order, as `segment` returns them. Spans with other labels are ignored. S1 and
        S2 alone are enough: the phases between them are then implied.
    rate : float
        The sample rate in Hz.
    avoid : sequence of Span, optional
        Stretches that no cycle may touch, such as the `bad_stretches` of a `Quality`.

    Returns
    -------
    list of Cycle
        The cycles in order, with their times in seconds. It may be empty.

    Examples
    --------
    >>> sounds = [(100, 220, "S1"), (400, 500, "S2"), (900, 1020, "S1")]
    >>> pcg.cycles_of([pcg.Span(*sound) for sound in sounds], 1000)
    [Cycle(start=0.1, systole=0.22, s2=0.4, diastole=0.5, end=0.9, confidence=1.0)]
    """
    ordered = sorted((span for span in states if span.label in STATES), key=lambda span: span.start)
    if all(span.label in ("S1", "S2") for span in ordered):
        ordered = _with_phases(ordered, rate)
    is_avoided = overlap_test(avoid)
    whole: list[Cycle] = []
    cut_short: list[Cycle] = []
    for first in range(len(ordered) - 3):
        run = ordered[first : first + 4]
        if tuple(span.label for span in run) != STATES:
            continue
        if is_avoided(run[0].start, run[-1].end):
            continue
        if not all(_adjoin(earlier, later, rate) for earlier, later in pairwise(run)):
            continue
        is_followed = first + 4 < len(ordered) and _adjoin(run[-1], ordered[first + 4], rate)
        if is_followed and run[0].start > 0:
            whole.append(_cycle_from(run, rate))
        else:
            cut_short.append(_cycle_from(run, rate))
    return whole or cut_short


def beats_of(marks: Sequence[Span], rate: float) -> list[Beat]:
    """Return one Beat for each mark but the first and the last, which lack a neighbour."""
    times = [span.start / rate for span in marks]
    usual_intervals = scipy.ndimage.median_filter(np.diff(times), 31, mode="reflect").tolist()
    return [
        Beat(before=times[index - 1], at=times[index], after=times[index + 1], usual=usual_intervals[index - 1])
        for index in range(1, len(times) - 1)
    ]


def stand_in_pieces(kind: str, seconds: float) -> list[Piece]:
    """Return pieces of about a second that tile a recording with no cycle, so that it still gets a prediction."""
    count = max(1, int(seconds))
    pieces: list[Piece] = []
    for index in range(count):
        start = index * seconds / count
        end = (index + 1) * seconds / count
        if kind == "ecg":
            middle = (index + 0.5) * seconds / count
            pieces.append(Beat(before=start, at=middle, after=end, usual=0.5))
        else:
            pieces.append(as_cycle(start, end))
    return pieces


def as_cycle(start: float, end: float) -> Cycle:
    """Return the stretch from `start` to `end`, in seconds, as a cycle with the usual proportions."""
    edges = [start + share * (end - start) for share in _USUAL_EDGES]
    return Cycle(*edges)


def _adjoin(earlier: Span, later: Span, rate: float) -> bool:
    return later.start - earlier.end <= _GAP_S * rate


def _cycle_from(states: Sequence[Span], rate: float) -> Cycle:
    s1, systole, s2, diastole = states
    confidences = [1.0 if span.confidence is None else span.confidence for span in states]
    return Cycle(
        start=s1.start / rate,
        systole=systole.start / rate,
        s2=s2.start / rate,
        diastole=diastole.start / rate,
        end=diastole.end / rate,
        confidence=round(sum(confidences) / len(confidences), 3),
    )


def _with_phases(sounds: list[Span], rate: float) -> list[Span]:
    """Return the sounds with a systole between each S1 and S2, and a diastole between each S2 and S1."""
    filled = sounds[:1]
    for previous, sound in pairwise(sounds):
        gap = sound.start - previous.end
        if previous.label != sound.label and 0 < gap < _LONGEST_PHASE_S * rate:
            phase = "systole" if previous.label == "S1" else "diastole"
            filled.append(Span(previous.end, sound.start, phase))
        filled.append(sound)
    return filled

"""Evidence of a diastolic rumble that is too faint to show in any one cycle, as that of mitral stenosis often is.

In a healthy heart, diastole is no louder than the quietest part of systole. A rumble raises its low bands by a few
decibels. The network hears only a few cycles at once and misses that, but an average over all of them shows it.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from pcgcore.murmurs.profile import STEPS, sample_frames
from pcgcore.murmurs.spectrogram import BAND_HZ
from pcgcore.numerics.arrays import Floats
from pcgcore.segmentation.cycles import Cycle
from pcgcore.spans import Span

_RUMBLE_BANDS = (BAND_HZ > 40) & (BAND_HZ < 160)
_FEWEST_CYCLES = 12
_SHORTEST_DIASTOLE_S = 0.24  # a shorter one can be filled by S2's tail, S3 and S4
_QUIETER_SHARE = 0.7  # of the cycles, which are averaged at each step. The others may hold a breath or a knock.
_MOST_UNEVEN_DB = 6  # a rumble is level, and S3 or S4 is a peak
_CHANCE_DB = 3  # the excess that noise alone can give, times the root of the number of cycles
_RUMBLE_FROM_DB = 1.1  # beyond that. No child without a murmur in CirCor's design parts reaches it.


def faint_rumble(powers: Floats, cycles: Sequence[Cycle]) -> float:
    """Return how surely diastole is raised by a rumble, from 0 to 1. `powers` is (n_frames, n_bands)."""
    diastoles = [(cycle.diastole, cycle.end) for cycle in cycles]
    if len(cycles) < _FEWEST_CYCLES or np.median(np.diff(diastoles)) < _SHORTEST_DIASTOLE_S:
        return 0.0
    levels_db = 10 * np.log10(powers[:, _RUMBLE_BANDS] + 1e-6 * powers.mean() + 1e-30).mean(axis=1)
    systole = _typical(levels_db[sample_frames([(cycle.systole, cycle.s2) for cycle in cycles], len(powers))])
    diastole = _typical(levels_db[sample_frames(diastoles, len(powers))])

    quieter_half_of_diastole = np.sort(diastole)[: STEPS // 2].mean()
    if diastole[2:-1].max() - quieter_half_of_diastole > _MOST_UNEVEN_DB:  # its ends hold the edges of S2 and S1
        return 0.0
    quietest_quarter_of_systole = np.convolve(systole, np.ones(3) / 3, mode="valid").min()
    excess_db = quieter_half_of_diastole - quietest_quarter_of_systole - _CHANCE_DB / np.sqrt(len(cycles))
    return float(scipy.special.expit((excess_db - _RUMBLE_FROM_DB) / 0.1))


def rumble_spans(states: Sequence[Span]) -> list[Span]:
    """Mark each whole diastole, since the rumble shows only on average. A very long one may hide a missed beat."""
    diastoles = [span for span in states if span.label == "diastole"]
    longest = 2 * np.median([span.end - span.start for span in diastoles])
    return [Span(span.start, span.end, "murmur") for span in diastoles if span.end - span.start < longest]


def _typical(levels_db: Floats) -> Floats:
    """Return the level at each step of a phase, (STEPS,), from those of all the cycles, (n_cycles, STEPS)."""
    return np.sort(levels_db, axis=0)[: int(_QUIETER_SHARE * len(levels_db))].mean(axis=0)

"""Homomorphic filtering confirmed by the wavelet transform, after Rezaee and Haddadnia 2013. It needs no training."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.signal.envelopes import hilbert_envelope, homomorphic_envelope
from pcgcore.signal.filters import bandpass, resample
from pcgcore.signal.rhythm import estimate_rhythm
from pcgcore.signal.wavelets import morlet_power
from pcgcore.spans import STATES, Span
from pcgcore.weights import Weights

_RATE = 1000
_S1_HALF, _S2_HALF = 60, 45  # ms on either side of a peak


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    sound = bandpass(resample(samples, rate, to_hz=_RATE), _RATE, low_hz=25, high_hz=400)
    slow = homomorphic_envelope(hilbert_envelope(sound), _RATE)  # murmurs are in the fast part, which is dropped
    power = uniform_filter1d(morlet_power(sound, _RATE, low_hz=25, high_hz=150, scales=8), 40)
    peaks = find_peaks(slow, distance=100)[0]
    peaks = peaks[power[peaks] > np.median(power)]
    cycle_s, interval_s = estimate_rhythm(slow, _RATE)
    pairs = _pairs(peaks, slow[peaks], cycle_s * _RATE, interval_s * _RATE)
    spans = []
    for (s1, s2, sure), following in zip(pairs, [*(pair[0] for pair in pairs[1:]), np.inf], strict=False):
        next_s1 = following if following - s1 < 1.6 * cycle_s * _RATE else s1 + cycle_s * _RATE
        edges = np.maximum.accumulate([s1 - _S1_HALF, s1 + _S1_HALF, s2 - _S2_HALF, s2 + _S2_HALF, next_s1 - _S1_HALF])
        places = np.clip(np.rint(edges * rate / _RATE), 0, len(samples)).astype(int).tolist()
        spans += [
            Span(start, end, state, sure)
            for (start, end), state in zip(pairwise(places), STATES, strict=True)
            if start < end
        ]
    return spans


def _pairs(peaks: Ints, heights: Floats, cycle: float, interval: float) -> list[tuple[int, int, float]]:
    """Return (S1, S2, how well their spacing fits). The loudest pairs a systole apart are taken first."""
    candidates = []
    for first, at in enumerate(peaks.tolist()):
        for second in range(first + 1, int(np.searchsorted(peaks, at + 1.35 * interval))):
            fit = float(np.exp(-0.5 * ((peaks[second] - at - interval) / (0.15 * interval)) ** 2))
            if fit > 0.1:
                candidates.append(
                    (fit * np.sqrt(heights[first] * heights[second]), at, int(peaks[second]), round(fit, 3))
                )
    taken, chosen = np.zeros(int(peaks.max(initial=0) + 2 * cycle), dtype=bool), []
    for _, s1, s2, fit in sorted(candidates, reverse=True):
        claim = slice(s1, max(s2 + _S1_HALF + _S2_HALF, s1 + int(0.65 * cycle)))
        if not taken[claim].any():
            taken[claim] = True
            chosen.append((s1, s2, fit))
    return sorted(chosen)

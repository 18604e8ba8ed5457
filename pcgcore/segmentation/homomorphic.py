"""Homomorphic filtering confirmed by the wavelet transform, after Rezaee and Haddadnia 2013. It needs no training."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.signal.envelopes import hilbert_envelope, homomorphic_envelope
from pcgcore.signal.filters import bandpass, resample
from pcgcore.signal.rhythm import estimate_rhythm
from pcgcore.signal.wavelets import morlet_power
from pcgcore.spans import STATES, Span
from pcgcore.weights import Weights

_RATE = 1000  # so a sample is a millisecond
# A sound reaches this far on either side of its peak.
_S1_HALF_MS = 60
_S2_HALF_MS = 45


class _SoundPair(NamedTuple):
    s1_ms: int
    s2_ms: int
    fit: float  # how well their spacing fits the recording's systolic interval, from 0 to 1


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    """Return the states as spans of samples at `rate` Hz. Every segmenter takes `weights`; this one needs none."""
    sound = bandpass(resample(samples, rate, to_hz=_RATE), _RATE, low_hz=25, high_hz=400)
    envelope = homomorphic_envelope(hilbert_envelope(sound), _RATE)  # murmurs are in the fast part, which is dropped
    wavelet_power = scipy.ndimage.uniform_filter1d(morlet_power(sound, _RATE, low_hz=25, high_hz=150, scales=8), 40)
    peaks, _ = scipy.signal.find_peaks(envelope, distance=100)
    peaks = peaks[wavelet_power[peaks] > np.median(wavelet_power)]
    cycle_s, s1_to_s2_s = estimate_rhythm(envelope, _RATE)
    pairs = _pair_peaks(peaks, envelope[peaks], cycle_s * _RATE, s1_to_s2_s * _RATE)

    spans = []
    for index, pair in enumerate(pairs):
        next_s1_ms = pairs[index + 1].s1_ms if index + 1 < len(pairs) else np.inf
        if next_s1_ms - pair.s1_ms >= 1.6 * cycle_s * _RATE:  # the next cycle was missed, or there is none
            next_s1_ms = pair.s1_ms + cycle_s * _RATE
        spans += _cycle_spans(pair, next_s1_ms, rate, len(samples))
    return spans


def _cycle_spans(pair: _SoundPair, next_s1_ms: float, rate: float, length: int) -> list[Span]:
    edges_ms = [
        pair.s1_ms - _S1_HALF_MS,
        pair.s1_ms + _S1_HALF_MS,
        pair.s2_ms - _S2_HALF_MS,
        pair.s2_ms + _S2_HALF_MS,
        next_s1_ms - _S1_HALF_MS,
    ]
    in_order_ms = np.maximum.accumulate(edges_ms)  # in a fast heart, two sounds could otherwise overlap
    edges = np.clip(np.rint(in_order_ms * rate / _RATE), 0, length).astype(int).tolist()
    spans = []
    for state, (start, end) in zip(STATES, pairwise(edges), strict=True):
        if start < end:
            spans.append(Span(start, end, state, pair.fit))
    return spans


def _pair_peaks(peaks: Ints, heights: Floats, cycle_ms: float, s1_to_s2_ms: float) -> list[_SoundPair]:
    """Return pairs of peaks that are S1 and S2, in order of time. The loudest pairs a systole apart are taken first."""
    candidates = []
    for first, s1_ms in enumerate(peaks.tolist()):
        too_late = int(np.searchsorted(peaks, s1_ms + 1.35 * s1_to_s2_ms))
        for second in range(first + 1, too_late):
            spacing_error = (peaks[second] - s1_ms - s1_to_s2_ms) / (0.15 * s1_to_s2_ms)
            fit = float(np.exp(-0.5 * spacing_error**2))
            if fit > 0.1:
                strength = fit * np.sqrt(heights[first] * heights[second])
                candidates.append((strength, _SoundPair(s1_ms, int(peaks[second]), round(fit, 3))))

    # A chosen pair claims most of a cycle, in which no other pair may lie.
    claimed = np.zeros(int(peaks.max(initial=0) + 2 * cycle_ms), dtype=bool)
    chosen = []
    for _, pair in sorted(candidates, reverse=True):
        claim_end = max(pair.s2_ms + _S1_HALF_MS + _S2_HALF_MS, pair.s1_ms + int(0.65 * cycle_ms))
        if not claimed[pair.s1_ms : claim_end].any():
            claimed[pair.s1_ms : claim_end] = True
            chosen.append(pair)
    return sorted(chosen)

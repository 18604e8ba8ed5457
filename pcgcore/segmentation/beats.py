"""Heartbeats in an ECG of one or more leads."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import find_peaks

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples
from pcgcore.signal.filters import as_signal, bandpass, lowpass, resample, unit_peak
from pcgcore.spans import Span

_RATE = 360
_BLOCK = _RATE // 10
_LEAST, _WEAK = 0.2, 0.45  # QRS energy, as a share of the nearby beats'


def detect_beats(leads: Sequence[Samples], rate: float) -> list[Span]:
    """Return a one-sample span labelled "Q" (unclassified) at each beat. Under 2 s, or flat, gives none.

    SleepECG's Pan-Tompkins detector proposes beats in each lead. The QRS energy of all leads together, each weighted
    by how clean it is at that moment, then decides: one lead alone loses beats in noise and takes P waves for beats.
    """
    signals = [as_signal(lead, rate) for lead in leads]
    live = [
        resample(unit_peak(lead - lead.mean()), rate, to_hz=_RATE)
        for lead in signals
        if len(lead) >= 2 * rate and np.ptp(lead)
    ]
    if not live:
        return []
    energy = _qrs_energy(live)
    # The low-passed copy brings out wide ventricular beats, whose slopes are gentle.
    proposed = np.concatenate(
        [_proposals(copy) for lead in live for copy in (lead, lowpass(lead, _RATE, high_hz=15, order=2))]
    )
    heights = np.zeros(len(energy))
    peaks = _nearest_peaks(energy, proposed, reach=25)
    heights[peaks] = energy[peaks]
    beats = find_peaks(heights, height=_LEAST, distance=round(0.22 * _RATE))[0]
    beats = beats[_plausible(beats, energy[beats])]
    tips = _nearest_peaks(np.abs(bandpass(live[0], _RATE, low_hz=2, high_hz=40, order=2)), beats, reach=20)
    places = np.minimum(np.rint(tips * rate / _RATE).astype(int), len(signals[0]) - 1)
    sure = np.minimum(energy[beats] / (2 * _WEAK), 1).round(3)
    return [Span(at, at + 1, "Q", confidence) for at, confidence in zip(places.tolist(), sure.tolist(), strict=True)]


def _proposals(lead: Samples) -> Ints:
    from sleepecg import detect_heartbeats

    try:
        return np.asarray(detect_heartbeats(lead, _RATE), dtype=int)
    except (ValueError, IndexError):  # it refuses a lead that is flat for most of its length
        return np.zeros(0, dtype=int)


def _qrs_energy(leads: list[Samples]) -> Floats:
    total, weights = np.zeros(len(leads[0])), np.zeros(len(leads[0]))
    for lead in leads:
        band = bandpass(lead, _RATE, low_hz=6, high_hz=22, order=2)
        energy = np.sqrt(np.maximum(uniform_filter1d(band * band, _BLOCK), 0))
        blocks = energy[: len(energy) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        beat = median_filter(maximum_filter1d(blocks.max(axis=1), 15), 61) + 1e-3 * energy.max() + 1e-12
        background = median_filter(np.median(blocks, axis=1), 21) + 0.03 * beat
        everywhere, middles = np.arange(len(energy)), (np.arange(len(blocks)) + 0.5) * _BLOCK
        weight = np.interp(everywhere, middles, beat / background) ** 2
        total += weight * energy / np.interp(everywhere, middles, beat)
        weights += weight
    return total / weights


def _nearest_peaks(values: Floats, places: Ints, *, reach: int) -> Ints:
    windows = np.clip(places[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)
    return windows[np.arange(len(places)), values[windows].argmax(axis=1)]


def _plausible(beats: Ints, heights: Floats) -> Mask:
    """Drop a weak beat that the rhythm does not need, or that sits where the last beat's T wave would."""
    keep, strong = np.ones(len(beats), dtype=bool), beats[heights > _WEAK]
    if len(strong) < 2:
        return heights > _WEAK
    usual = np.interp(beats, strong[1:], median_filter(np.diff(strong), 21, mode="nearest"))
    for at in np.argsort(heights)[: len(beats) - len(strong)]:
        before = next((other for other in range(at - 1, -1, -1) if keep[other]), None)
        after = next((other for other in range(at + 1, len(beats)) if keep[other]), None)
        if before is not None and after is not None:
            t_wave = beats[at] - beats[before] < 0.36 * _RATE and heights[at] < 0.6 * heights[before]
            keep[at] = not t_wave and beats[after] - beats[before] >= 1.35 * usual[at]
    return keep

"""Heartbeats in an ECG of one or more leads."""

from collections.abc import Sequence

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.segmentation.stitching import stitched
from pcgcore.signal.filters import as_signal, bandpass, lowpass, resample, unit_peak
from pcgcore.spans import Span

_RATE = 360
_BLOCK = _RATE // 10  # samples in 100 ms
# QRS energy, as a share of the nearby beats'.
_LEAST_ENERGY = 0.2  # under this, it is no beat
_WEAK_ENERGY = 0.45  # up to this, it is a beat only if the rhythm needs one there
_REFRACTORY_S = 0.22
_T_WAVE_WITHIN_S = 0.36
_QRS_BAND_HZ = (6, 22)
# A tall T wave has as much energy in that band as a QRS complex, but next to none in this one.
_SHARP_BAND_HZ = (20, 45)
_TALL_T_AFTER_S = (0.12, 0.4)  # counted from its QRS complex
_MOST_T_SHARPNESS = 0.4  # as a share of that complex's
_NEARBY_COMPLEXES = 15
_LEAST_FOLLOWED = 0.5  # the share of those that such a wave must follow


def detect_beats(leads: Sequence[AnySignal], rate: float) -> list[Span]:
    """Find the heartbeats in an ECG.

    SleepECG's Pan-Tompkins detector proposes beats in each lead. The QRS energy of all leads together, each weighted
    by how clean it is at that moment, then decides: one lead alone loses beats in noise and takes P waves for beats.
    A blunt wave that soon follows most sharp complexes is a T wave, however tall it is.

    Parameters
    ----------
    leads : sequence of ndarray of shape (n_samples,)
        One or more leads of the same length, in any unit. A single lead goes in a list too.
    rate : float
        The sample rate in Hz, at least 100.

    Returns
    -------
    list of Span
        For each beat, in order, a span of one sample at the tip of its QRS complex in the first lead that is not flat.
        Its label is "Q" (unclassified), and it has a confidence from 0 to 1. The list is empty for an ECG that is flat
        or shorter than 2 s.

    Raises
    ------
    SignalError
        If a lead is not one-dimensional, or the rate is under 100 Hz.

    Examples
    --------
    >>> time = np.arange(3600) / 360
    >>> lead = np.exp(-0.5 * ((time % 1 - 0.5) / 0.01) ** 2)  # an R wave in the middle of each second
    >>> beats = pcg.detect_beats([lead], 360)
    >>> [beat.start / 360 for beat in beats[:3]]
    [0.5, 1.5, 2.5]
    """
    if len(leads) and (parts := parts_of(leads[0], rate)):
        return stitched(lambda stretch: _detect_in_whole([lead[stretch] for lead in leads], rate), parts, rate)
    return _detect_in_whole(leads, rate)


def _detect_in_whole(leads: Sequence[AnySignal], rate: float) -> list[Span]:
    signals = [as_signal(lead, rate) for lead in leads]
    usable_leads = []
    for lead in signals:
        if len(lead) >= 2 * rate and np.ptp(lead) > 0:
            usable_leads.append(resample(unit_peak(lead - lead.mean()), rate, to_hz=_RATE))
    if not usable_leads:
        return []

    energy = _qrs_energy(usable_leads, _QRS_BAND_HZ)
    beats = _confirmed_beats(usable_leads, energy)
    sharpness = _qrs_energy(usable_leads, _SHARP_BAND_HZ)
    beats, recovered = _without_tall_t_waves(beats, energy, sharpness)
    energy[recovered] = sharpness[recovered]  # the T waves had set the level that their energy was a share of
    first_lead = bandpass(usable_leads[0], _RATE, low_hz=2, high_hz=40, order=2)
    tips = _highest_nearby(np.abs(first_lead), beats, reach=20)
    if len(recovered):  # a tall T wave pushes the filtered baseline down, until the S wave outdoes the R
        without_t_waves = bandpass(usable_leads[0], _RATE, low_hz=8, high_hz=40, order=2)
        tips[np.isin(beats, recovered)] = _highest_nearby(np.abs(without_t_waves), recovered, reach=20)
    positions = np.minimum(np.rint(tips * rate / _RATE).astype(int), len(signals[0]) - 1)
    confidences = np.minimum(energy[beats] / (2 * _WEAK_ENERGY), 1).round(3)
    return [
        Span(position, position + 1, "Q", confidence)
        for position, confidence in zip(positions.tolist(), confidences.tolist(), strict=True)
    ]


def _confirmed_beats(leads: list[Samples], energy: Floats) -> Ints:
    """Return the peaks of the QRS energy that lie near a beat proposed in any lead, and that fit the rhythm."""
    proposals = []
    for lead in leads:
        proposals.append(_pan_tompkins(lead))
        # A low-passed copy brings out wide ventricular beats, whose slopes are gentle.
        proposals.append(_pan_tompkins(lowpass(lead, _RATE, high_hz=15, order=2)))
    peaks = _highest_nearby(energy, np.concatenate(proposals), reach=25)
    energy_at_peaks = np.zeros(len(energy))
    energy_at_peaks[peaks] = energy[peaks]
    beats, _ = scipy.signal.find_peaks(energy_at_peaks, height=_LEAST_ENERGY, distance=round(_REFRACTORY_S * _RATE))
    return beats[_plausible(beats, energy[beats])]


def _without_tall_t_waves(beats: Ints, energy: Floats, sharpness: Floats) -> tuple[Ints, Ints]:
    """Put in the place of each T wave that was taken for a beat the QRS complex before it.

    Return all the beats, and those complexes. An early ventricular beat is blunt too, but it follows only some
    complexes, and seldom so soon.
    """
    refractory = round(_REFRACTORY_S * _RATE)
    complexes, _ = scipy.signal.find_peaks(sharpness, height=0.5, distance=refractory)
    if len(complexes) < 2 or not len(beats):
        return beats, beats[:0]
    earliest, latest = (round(seconds * _RATE) for seconds in _TALL_T_AFTER_S)

    def blunt_after(waves: Ints) -> Ints:
        """Return the number of the complex whose T wave each may be, or -1."""
        before = np.searchsorted(complexes, waves - earliest) - 1
        # A wave with more energy than its complex may be a little sharper.
        excess = np.clip(energy[waves] / (energy[complexes[before]] + 1e-12), 1, 1.4)
        is_blunt = sharpness[waves] / excess < _MOST_T_SHARPNESS * sharpness[complexes[before]]
        return np.where(is_blunt & (waves - complexes[before] <= latest), before, -1)

    tall_waves, _ = scipy.signal.find_peaks(energy, height=_WEAK_ENERGY)
    is_followed = np.isin(np.arange(len(complexes)), blunt_after(tall_waves))
    has_tall_t_waves = scipy.ndimage.uniform_filter1d(is_followed.astype(float), _NEARBY_COMPLEXES) > _LEAST_FOLLOWED
    owners = blunt_after(beats)
    is_t_wave = (owners >= 0) & has_tall_t_waves[owners]
    if not is_t_wave.any():
        return beats, beats[:0]
    if has_tall_t_waves[0]:  # the recording may begin between a complex and its T wave
        is_t_wave |= (beats <= latest) & (sharpness[beats] < _MOST_T_SHARPNESS)
    recovered = complexes[has_tall_t_waves & is_followed]
    # What lies within the refractory time of a recovered complex is that complex, or its P wave.
    is_taken = np.zeros(len(sharpness), dtype=bool)
    is_taken[recovered] = True
    is_taken = scipy.ndimage.maximum_filter1d(is_taken, 2 * refractory - 1)
    return np.union1d(beats[~is_t_wave & ~is_taken[beats]], recovered), recovered


def _pan_tompkins(lead: Samples) -> Ints:
    from sleepecg import detect_heartbeats

    try:
        return np.asarray(detect_heartbeats(lead, _RATE), dtype=int)
    except (ValueError, IndexError):  # it refuses a lead that is flat for most of its length
        return np.zeros(0, dtype=int)


def _qrs_energy(leads: list[Samples], band_hz: tuple[int, int]) -> Floats:
    """Return the RMS in a band at each sample, as a share of the nearby beats', averaged over the leads."""
    positions = np.arange(len(leads[0]))
    n_blocks = len(positions) // _BLOCK
    block_middles = (np.arange(n_blocks) + 0.5) * _BLOCK
    weighted_sum = np.zeros(len(positions))
    total_weight = np.zeros(len(positions))
    for lead in leads:
        band = bandpass(lead, _RATE, low_hz=band_hz[0], high_hz=band_hz[1], order=2)
        energy = np.sqrt(np.maximum(scipy.ndimage.uniform_filter1d(band * band, _BLOCK), 0))
        blocks = energy[: n_blocks * _BLOCK].reshape(-1, _BLOCK)
        # Most windows of 1.5 s hold a beat, so the median of their peaks over 6 s is a usual beat's height.
        window_peaks = scipy.ndimage.maximum_filter1d(blocks.max(axis=1), 15)
        beat_level = scipy.ndimage.median_filter(window_peaks, 61) + 1e-3 * energy.max() + 1e-12
        background_level = scipy.ndimage.median_filter(np.median(blocks, axis=1), 21) + 0.03 * beat_level
        weight = np.interp(positions, block_middles, beat_level / background_level) ** 2
        weighted_sum += weight * energy / np.interp(positions, block_middles, beat_level)
        total_weight += weight
    return weighted_sum / total_weight


def _highest_nearby(values: Floats, positions: Ints, *, reach: int) -> Ints:
    """Move each position to the greatest value within `reach` samples of it."""
    windows = np.clip(positions[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)
    return windows[np.arange(len(positions)), values[windows].argmax(axis=1)]


def _plausible(beats: Ints, heights: Floats) -> Mask:
    """Say which beats to keep. A weak one goes if the rhythm does not need it, or if it may be a T wave."""
    is_strong = heights > _WEAK_ENERGY
    strong_beats = beats[is_strong]
    if len(strong_beats) < 2:
        return is_strong
    strong_intervals = scipy.ndimage.median_filter(np.diff(strong_beats), 21, mode="nearest")
    usual_interval = np.interp(beats, strong_beats[1:], strong_intervals)
    keep = np.ones(len(beats), dtype=bool)
    weakest_first = np.argsort(heights)[: len(beats) - len(strong_beats)]
    for weak in weakest_first:
        previous = _first_kept(keep, range(weak - 1, -1, -1))
        following = _first_kept(keep, range(weak + 1, len(beats)))
        if previous is None or following is None:
            continue
        comes_soon = beats[weak] - beats[previous] < _T_WAVE_WITHIN_S * _RATE
        is_t_wave = comes_soon and heights[weak] < 0.6 * heights[previous]
        fills_a_gap = beats[following] - beats[previous] >= 1.35 * usual_interval[weak]
        keep[weak] = fills_a_gap and not is_t_wave
    return keep


def _first_kept(keep: Mask, indices: range) -> int | None:
    return next((index for index in indices if keep[index]), None)

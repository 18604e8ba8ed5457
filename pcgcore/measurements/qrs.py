"""When an ECG's QRS complexes begin."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.beats import detect_beats
from pcgcore.signal.filters import as_signal, bandpass, resample

_RATE = 1000  # Hz, so that the next four count both samples and milliseconds
_BEFORE_TIP = 160
_AFTER_TIP = 40
_FLAT_FOR = 13  # longer than the turn at the tip of a Q wave
_LONGEST_RISE = 120
_FLAT_SLOPE = 0.06  # as a share of the complex's steepest


def qrs_onsets(lead: Samples, rate: float) -> Floats:
    """Return the time in seconds at which each QRS complex begins. It is empty if that cannot be told.

    One beat is too noisy to show where its first, small deflection starts. So the onset is found on the median of all
    beats, as the end of the last flat stretch before the tip, and then taken to be as early in every beat.
    """
    lead = as_signal(lead, rate)
    tips = np.array([round(beat.start * _RATE / rate) for beat in detect_beats([lead], rate)], dtype=int)
    smooth = bandpass(resample(lead - lead.mean(), rate, to_hz=_RATE), _RATE, low_hz=1, high_hz=45, order=2)
    whole = tips[(tips >= _BEFORE_TIP) & (tips + _AFTER_TIP <= len(smooth))]
    if len(whole) == 0:
        return np.zeros(0)

    median_beat = np.median(smooth[whole[:, None] + np.arange(-_BEFORE_TIP, _AFTER_TIP)], axis=0)
    slope = np.abs(np.gradient(median_beat))
    is_flat = maximum_filter1d(slope, _FLAT_FOR) < _FLAT_SLOPE * slope.max()
    flat_middles = np.flatnonzero(is_flat[:_BEFORE_TIP])
    if len(flat_middles) == 0:
        return np.zeros(0)
    rise = _BEFORE_TIP - (flat_middles[-1] + _FLAT_FOR // 2)
    if rise > _LONGEST_RISE:
        return np.zeros(0)
    return (tips - rise) / _RATE

"""Steps that prepare a whole recording before its features are taken. Each returns (samples, rate)."""

import numpy as np

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Samples
from pcgcore.signal import filters
from pcgcore.signal.lms import line_enhancer
from pcgcore.signal.wavelets import without_approximation

Signal = tuple[Samples, float]
_MOST_LEVELS = 16  # the filter doubles in length with each


def bandpass(samples: Samples, rate: float, *, low_hz: float = 20.0, high_hz: float = 400.0, order: int = 5) -> Signal:
    """Butterworth band-pass, at 2 kHz."""
    sound = filters.resample(samples, rate, to_hz=2000)
    return filters.bandpass(sound, 2000, low_hz=low_hz, high_hz=high_hz, order=order), 2000


def remove_breathing(samples: Samples, rate: float, *, wavelet: str = "db4", levels: int = 5) -> Signal:
    """Drop the wavelet approximation at 2 kHz; five levels remove what lies under 31 Hz."""
    if levels > _MOST_LEVELS:
        raise SignalError(f"remove-breathing takes up to {_MOST_LEVELS} levels, not {levels}.")
    sound = filters.resample(samples, rate, to_hz=2000)
    return without_approximation(sound, wavelet=wavelet, levels=levels), 2000


def min_max(samples: Samples, rate: float) -> Signal:
    """Resample to 2 kHz, and scale to the range 0 to 1."""
    sound = filters.resample(samples, rate, to_hz=2000)
    return filters.unit_peak(sound - sound.min()), 2000


def lms(samples: Samples, rate: float, *, taps: int = 15, step: float = 0.0007, delay: int = 1) -> Signal:
    """Resample to 4 kHz, divide by the peak, and keep what an adaptive filter can predict."""
    sound = filters.unit_peak(filters.resample(samples - samples.mean(), rate, to_hz=4000))
    enhanced = line_enhancer(sound, taps, step, delay)
    if not np.isfinite(enhanced).all():
        raise SignalError(f"The LMS filter diverges with a step of {step:g}; choose a smaller one.")
    return filters.unit_peak(enhanced), 4000


def remove_spikes(samples: Samples, rate: float, *, window_s: float = 0.5, factor: float = 3.0) -> Signal:
    return filters.remove_spikes(samples, rate, window_s=window_s, factor=max(factor, 1.0)), rate


def ecg_lowpass(samples: Samples, rate: float, *, high_hz: float = 50.0, order: int = 4) -> Signal:
    """Butterworth low-pass, at MIT-BIH's 360 Hz."""
    return filters.lowpass(filters.resample(samples, rate, to_hz=360), 360, high_hz=high_hz, order=order), 360


def remove_baseline(samples: Samples, rate: float, *, wavelet: str = "db6", below_hz: float = 0.7) -> Signal:
    """Drop the wavelet approximation, at the level that ends nearest `below_hz`."""
    levels = int(np.clip(round(np.log2(rate / max(below_hz, 0.01))) - 1, 1, _MOST_LEVELS))
    return without_approximation(samples, wavelet=wavelet, levels=levels), rate

"""Steps that prepare a whole recording before its features are taken. Each returns (samples, rate)."""

import numpy as np

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Samples
from pcgcore.signal import filters
from pcgcore.signal.lms import line_enhancer
from pcgcore.signal.wavelets import without_approximation

Signal = tuple[Samples, float]
_MOST_LEVELS = 16  # the filter doubles in length with each
_PCG_RATE = 2000
_LMS_RATE = 4000
_ECG_RATE = 360  # MIT-BIH's


def bandpass(samples: Samples, rate: float, *, low_hz: float = 20.0, high_hz: float = 400.0, order: int = 5) -> Signal:
    """Return the sound at 2 kHz, through a Butterworth band-pass."""
    sound = filters.resample(samples, rate, to_hz=_PCG_RATE)
    return filters.bandpass(sound, _PCG_RATE, low_hz=low_hz, high_hz=high_hz, order=order), _PCG_RATE


def remove_breathing(samples: Samples, rate: float, *, wavelet: str = "db4", levels: int = 5) -> Signal:
    """Return the sound at 2 kHz without its wavelet approximation. Five levels remove what lies under 31 Hz."""
    if levels > _MOST_LEVELS:
        raise SignalError(f"remove-breathing takes up to {_MOST_LEVELS} levels, not {levels}.")
    sound = filters.resample(samples, rate, to_hz=_PCG_RATE)
    return without_approximation(sound, wavelet=wavelet, levels=levels), _PCG_RATE


def min_max(samples: Samples, rate: float) -> Signal:
    """Return the sound at 2 kHz, scaled to the range 0 to 1."""
    sound = filters.resample(samples, rate, to_hz=_PCG_RATE)
    return filters.unit_peak(sound - sound.min()), _PCG_RATE


def lms(samples: Samples, rate: float, *, taps: int = 15, step: float = 0.0007, delay: int = 1) -> Signal:
    """Return what an adaptive filter can predict of the sound, at 4 kHz and divided by its peak."""
    sound = filters.resample(samples - samples.mean(), rate, to_hz=_LMS_RATE)
    enhanced = line_enhancer(filters.unit_peak(sound), taps, step, delay)
    if not np.isfinite(enhanced).all():
        raise SignalError(f"The LMS filter diverges with a step of {step:g}; choose a smaller one.")
    return filters.unit_peak(enhanced), _LMS_RATE


def remove_spikes(samples: Samples, rate: float, *, window_s: float = 0.5, factor: float = 3.0) -> Signal:
    """Return the sound at its own rate, without spikes over `factor` times the median peak of its windows."""
    return filters.remove_spikes(samples, rate, window_s=window_s, factor=max(factor, 1.0)), rate


def ecg_lowpass(samples: Samples, rate: float, *, high_hz: float = 50.0, order: int = 4) -> Signal:
    """Return the ECG at 360 Hz, through a Butterworth low-pass."""
    lead = filters.resample(samples, rate, to_hz=_ECG_RATE)
    return filters.lowpass(lead, _ECG_RATE, high_hz=high_hz, order=order), _ECG_RATE


def remove_baseline(samples: Samples, rate: float, *, wavelet: str = "db6", below_hz: float = 0.7) -> Signal:
    """Return the signal at its own rate, without the wavelet approximation that ends nearest `below_hz`."""
    # The approximation at level k ends k + 1 octaves below the rate.
    octaves_below_rate = round(np.log2(rate / max(below_hz, 0.01)))
    levels = int(np.clip(octaves_below_rate - 1, 1, _MOST_LEVELS))
    return without_approximation(samples, wavelet=wavelet, levels=levels), rate

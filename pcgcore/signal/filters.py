"""Zero-phase filters, resampling and spike removal."""

from functools import lru_cache

import numpy as np
import soxr
from scipy.signal import butter, sosfiltfilt

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Floats, Samples


def as_signal(samples: Samples, rate: float) -> Samples:
    """Check a caller's signal, and return it as floats with silence in place of NaN and infinity."""
    samples = np.asarray(samples, dtype=np.float64)
    if samples.ndim != 1:
        raise SignalError(f"samples must be one channel, of shape (n,), not {samples.shape}.")
    if not 100 <= rate < np.inf:
        raise SignalError(f"rate must be at least 100 Hz, not {rate:g}.")
    finite = np.isfinite(samples)
    return samples if finite.all() else np.where(finite, samples, samples[finite].mean() if finite.any() else 0.0)


def bandpass(samples: Samples, rate: float, *, low_hz: float, high_hz: float, order: int = 4) -> Samples:
    """Filter forwards and backwards, so that S1 and S2 keep their timing."""
    return _both_ways(_design(order, (low_hz, high_hz), "bandpass", rate), samples)


def lowpass(samples: Samples, rate: float, *, high_hz: float, order: int = 4) -> Samples:
    return _both_ways(_design(order, high_hz, "lowpass", rate), samples)


def resample(samples: Samples, rate: float, *, to_hz: float) -> Samples:
    return samples if rate == to_hz else soxr.resample(samples, rate, to_hz)


def unit_peak(samples: Samples) -> Samples:
    peak = np.abs(samples).max(initial=0.0)
    return samples / peak if peak else samples


def remove_spikes(samples: Samples, rate: float, *, window_s: float = 0.5, factor: float = 3.0) -> Samples:
    """Zero each spike between its zero crossings, until no window's peak exceeds `factor` times the median peak.

    Silent windows do not count towards the median, or a mostly silent file would lose all of its sound.
    """
    width = max(1, round(window_s * rate))
    windows = np.zeros((-(-len(samples) // width), width))
    windows.ravel()[: len(samples)] = samples
    peaks = np.abs(windows).max(axis=1)
    sounding = peaks > 1e-4 * peaks.max(initial=0.0)
    while sounding.any() and len(spiky := np.flatnonzero(peaks > (limit := factor * np.median(peaks[sounding])))):
        for index in spiky:
            window = windows[index]
            lobe = np.cumsum(np.diff(window > 0, prepend=False))
            window[np.isin(lobe, lobe[np.abs(window) > limit], kind="table")] = 0.0
            peaks[index] = np.abs(window).max()
        sounding &= peaks > 0
    return windows.ravel()[: len(samples)]


@lru_cache(maxsize=64)
def _design(order: int, cutoff_hz: float | tuple[float, float], kind: str, rate: float) -> Floats:
    highest = float(np.max(cutoff_hz))
    if highest >= rate / 2:
        raise SignalError(f"A {highest:g} Hz cut-off needs a sample rate above {2 * highest:g} Hz, not {rate:g} Hz.")
    return butter(order, cutoff_hz, kind, fs=rate, output="sos")


def _both_ways(sections: Floats, samples: Samples) -> Samples:
    if len(samples) < 2:
        return np.zeros_like(samples)
    return sosfiltfilt(sections, samples, padlen=min(6 * len(sections) + 3, len(samples) - 1))

"""Zero-phase filters, resampling and spike removal. Rates are in Hz."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy
import soxr

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.long_signals import AnySignal, blocks_of


def as_signal(samples: AnySignal, rate: float) -> Samples:
    """Check a caller's signal, and return it as float64, (n_samples,), with silence in place of NaN and infinity."""
    samples = np.asarray(samples, dtype=np.float64)
    if samples.ndim != 1:
        raise SignalError(f"samples must be one channel, of shape (n,), not {samples.shape}.")
    if not 100 <= rate < np.inf:
        raise SignalError(f"rate must be at least 100 Hz, not {rate:g}.")
    finite = np.isfinite(samples)
    if finite.all():
        return samples
    resting_level = samples[finite].mean() if finite.any() else 0.0
    return np.where(finite, samples, resting_level)


def bandpass(samples: Samples, rate: float, *, low_hz: float, high_hz: float, order: int = 4) -> Samples:
    """Return the signal through a Butterworth band-pass, forwards and backwards so that S1 and S2 keep their timing."""
    return _filter_both_ways(*_butterworth(order, (low_hz, high_hz), "bandpass", rate), samples)


def lowpass(samples: Samples, rate: float, *, high_hz: float, order: int = 4) -> Samples:
    """Return the signal through a Butterworth low-pass, forwards and backwards."""
    return _filter_both_ways(*_butterworth(order, high_hz, "lowpass", rate), samples)


def resample(samples: Samples, rate: float, *, to_hz: float) -> Samples:
    """Return the signal at the rate `to_hz`. If it has that rate already, this is the same array and not a copy."""
    if rate == to_hz:
        return samples
    return soxr.resample(samples, rate, to_hz)


def resampled_blocks(signal: AnySignal, rate: float, *, to_hz: float) -> Iterator[Samples]:
    """Yield a signal of any length at the rate `to_hz`, a block at a time, with no missing samples."""
    stream = soxr.ResampleStream(rate, to_hz, 1, dtype="float64")
    for block in blocks_of(signal):
        finite = as_signal(block, rate)
        yield finite if rate == to_hz else stream.resample_chunk(finite)
    if rate != to_hz:
        yield stream.resample_chunk(np.zeros(0), last=True)


def unit_peak(samples: Samples) -> Samples:
    """Return the signal divided by its greatest magnitude. Silence stays as it is."""
    peak = np.abs(samples).max(initial=0.0)
    return samples / peak if peak else samples


def remove_spikes(samples: Samples, rate: float, *, window_s: float = 0.5, factor: float = 3.0) -> Samples:
    """Return a copy in which no window's peak exceeds `factor` times the median of the windows' peaks.

    Each spike is zeroed between its zero crossings. Silent windows do not count towards the median, or a mostly silent
    file would lose all of its sound.
    """
    width = max(1, round(window_s * rate))
    windows = np.zeros((math.ceil(len(samples) / width), width))
    windows.ravel()[: len(samples)] = samples
    peaks = np.abs(windows).max(axis=1)
    sounding = peaks > 1e-4 * peaks.max(initial=0.0)
    while sounding.any():
        limit = factor * np.median(peaks[sounding])
        spiky_windows = np.flatnonzero(peaks > limit)
        if not len(spiky_windows):
            break
        for index in spiky_windows:
            _zero_lobes_over(windows[index], limit)
            peaks[index] = np.abs(windows[index]).max()
        sounding &= peaks > 0
    return windows.ravel()[: len(samples)]


def _zero_lobes_over(window: Samples, limit: float) -> None:
    """Zero, in place, each lobe (a stretch between two zero crossings) that exceeds `limit`."""
    lobe_of_sample = np.cumsum(np.diff(window > 0, prepend=False))
    loud_lobes = lobe_of_sample[np.abs(window) > limit]
    window[np.isin(lobe_of_sample, loud_lobes, kind="table")] = 0.0


@lru_cache(maxsize=64)
def _butterworth(order: int, cutoff_hz: float | tuple[float, float], kind: str, rate: float) -> tuple[Floats, Floats]:
    """Return the filter's second-order sections, and their states after a long run of ones."""
    highest = float(np.max(cutoff_hz))
    if highest >= rate / 2:
        raise SignalError(f"A {highest:g} Hz cut-off needs a sample rate above {2 * highest:g} Hz, not {rate:g} Hz.")
    sections = scipy.signal.butter(order, cutoff_hz, kind, fs=rate, output="sos")
    return sections, scipy.signal.sosfilt_zi(sections)


def _filter_both_ways(sections: Floats, settled: Floats, samples: Samples) -> Samples:
    """As SciPy's sosfiltfilt, which works out `settled` at each call: on a short clip that is most of its time."""
    if len(samples) < 2:
        return np.zeros_like(samples)
    if np.ndim(samples) != 1:
        raise SignalError(f"samples must be one channel, of shape (n,), not {np.shape(samples)}.")
    padding = min(6 * len(sections) + 3, len(samples) - 1)
    signal = np.pad(samples, padding, mode="reflect", reflect_type="odd")
    for _ in ("forwards", "backwards"):
        signal = scipy.signal.sosfilt(sections, signal, zi=settled * signal[0])[0][::-1]
    return signal[padding:-padding].copy()

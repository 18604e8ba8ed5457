"""Envelopes, at the rate of the signal that they come from."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.filters import lowpass, unit_peak


def hilbert_envelope(samples: Samples) -> Samples:
    size = fft.next_fast_len(len(samples), real=True)
    quadrature = fft.irfft(-1j * fft.rfft(samples, size), size)[: len(samples)]
    return np.sqrt(samples * samples + quadrature * quadrature)


def homomorphic_envelope(envelope: Samples, rate: float, *, high_hz: float = 8.0) -> Samples:
    """Low-pass the logarithm of an envelope, which keeps S1 and S2 and drops what is faster."""
    floor = 1e-6 * envelope.max() or 1e-30
    return np.exp(lowpass(np.log(envelope + floor), rate, high_hz=high_hz, order=1))


def shannon_envelope(samples: Samples, rate: float, *, window_s: float = 0.04) -> Samples:
    """Mean Shannon energy, which stresses sounds of middling loudness."""
    energy = unit_peak(samples) ** 2
    return uniform_filter1d(-energy * np.log(energy + 1e-12), max(1, round(window_s * rate)))


def autocorrelation(values: Floats, *, lags: int) -> Floats:
    """Autocorrelation about the mean, 1 at lag 0, for up to `lags` lags. A constant gives zeros."""
    lags = min(lags, len(values))
    size = fft.next_fast_len(len(values) + lags, real=True)
    spectrum = fft.rfft(values - values.mean(), size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:lags]
    return sums / sums[0] if sums[0] > 0 else np.zeros(lags)


def frame_means(values: Floats, width: int) -> Floats:
    """Average each `width` rows. A last, shorter frame counts."""
    starts = np.arange(0, len(values), width)
    return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))).T

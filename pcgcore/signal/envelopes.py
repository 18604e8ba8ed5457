"""Envelopes, at the rate of the signal that they come from."""

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.filters import lowpass, unit_peak


def hilbert_envelope(samples: Samples) -> Samples:
    """Return the magnitude of the analytic signal, (n_samples,)."""
    # scipy.signal.hilbert would take complex transforms where real ones suffice, and round differently.
    fft_size = scipy.fft.next_fast_len(len(samples), real=True)
    quadrature = scipy.fft.irfft(-1j * scipy.fft.rfft(samples, fft_size), fft_size)[: len(samples)]
    return np.sqrt(samples * samples + quadrature * quadrature)


def homomorphic_envelope(envelope: Samples, rate: float) -> Samples:
    """Return an envelope with its logarithm low-passed at 8 Hz, (n_samples,). That keeps S1 and S2 and no more."""
    floor = 1e-6 * envelope.max() or 1e-30  # so that silence has a logarithm
    return np.exp(lowpass(np.log(envelope + floor), rate, high_hz=8.0, order=1))


def shannon_envelope(samples: Samples, rate: float) -> Samples:
    """Return the Shannon energy's mean over 40 ms, (n_samples,), which stresses sounds of middling loudness."""
    energy = unit_peak(samples) ** 2
    shannon_energy = -energy * np.log(energy + 1e-12)
    return scipy.ndimage.uniform_filter1d(shannon_energy, max(1, round(0.04 * rate)))


def autocorrelation(values: Floats, *, lags: int) -> Floats:
    """Return the autocorrelation about the mean, 1 at lag 0, for up to `lags` lags. A constant gives zeros."""
    lags = min(lags, len(values))
    fft_size = scipy.fft.next_fast_len(len(values) + lags, real=True)
    spectrum = scipy.fft.rfft(values - values.mean(), fft_size)
    lagged_products = scipy.fft.irfft(spectrum.real**2 + spectrum.imag**2, fft_size)[:lags]
    if lagged_products[0] > 0:
        return lagged_products / lagged_products[0]
    return np.zeros(lags)


def frame_means(values: Floats, width: int) -> Floats:
    """Return the mean of each `width` rows, (n_frames,) or (n_frames, n_columns). A last, shorter frame counts."""
    starts = np.arange(0, len(values), width)
    frame_lengths = np.diff(starts, append=len(values))
    frame_sums = np.add.reduceat(values, starts)
    return (frame_sums.T / frame_lengths).T

"""Wavelet transforms that accept a signal of any length."""

from functools import lru_cache

import numpy as np
import pywt
import scipy

from pcgcore.numerics.arrays import Floats, Samples


def details(samples: Samples, *, wavelet: str, levels: int, from_level: int = 1) -> dict[int, Floats]:
    """Return the detail coefficients by level; level k covers rate / 2**(k+1) to rate / 2**k."""
    by_level = {}
    bank = _bank(wavelet)
    approximation = np.array(samples, dtype=float)  # a copy, since PyWavelets refuses a read-only array
    if from_level > 1:
        approximation = pywt.downcoef("a", approximation, bank, level=from_level - 1)
    for level in range(from_level, levels + 1):  # `pywt.wavedec` would warn of a signal that is short for its levels
        approximation, by_level[level] = pywt.dwt(approximation, bank)
    return by_level


@lru_cache(maxsize=8)
def _bank(wavelet: str) -> pywt.Wavelet:
    return pywt.Wavelet(wavelet)


def rebuild(samples: Samples, *, wavelet: str, keep: range) -> Samples:
    """Return the signal rebuilt from the detail levels in `keep` alone, without the approximation, (n_samples,)."""
    deepest = keep[-1]
    by_level = details(samples, wavelet=wavelet, levels=deepest)
    coefficients = [np.zeros_like(by_level[deepest])]  # the approximation
    for level, detail in reversed(by_level.items()):
        coefficients.append(detail if level in keep else np.zeros_like(detail))
    return pywt.waverec(coefficients, wavelet)[: len(samples)]


def without_approximation(samples: Samples, *, wavelet: str, levels: int) -> Samples:
    """Return the signal less its stationary wavelet approximation, which lies under rate / 2**(levels+1).

    Zeroing the approximation of the ordinary, decimated transform would mirror what lies near that edge to its other
    side. The stationary one is a plain low-pass filter, and applying it as one is much quicker than `pywt.mra`.
    """
    low_pass = _stationary_low_pass(wavelet, levels)
    padded = np.pad(samples, len(low_pass) // 2, mode="symmetric")
    return samples - scipy.signal.oaconvolve(padded, low_pass, mode="valid")


@lru_cache(maxsize=8)
def _stationary_low_pass(wavelet: str, levels: int) -> Floats:
    bank = pywt.Wavelet(wavelet)
    one_level = np.convolve(bank.dec_lo, bank.rec_lo) / 2
    low_pass = np.ones(1)
    for level in range(levels):
        spacing = 2**level
        stretched = np.zeros((len(one_level) - 1) * spacing + 1)
        stretched[::spacing] = one_level
        low_pass = scipy.signal.oaconvolve(low_pass, stretched)
    return low_pass


def morlet_power(samples: Samples, rate: float, *, low_hz: float, high_hz: float, scales: int) -> Samples:
    """Return the power of the continuous Morlet transform, summed over log-spaced scales, (n_samples,)."""
    padding = round(4 * rate / low_hz)  # so that the slowest wavelet does not wrap round
    fft_size = scipy.fft.next_fast_len(len(samples) + padding)
    spectrum = scipy.fft.fft(samples, fft_size)
    hertz = scipy.fft.fftfreq(fft_size, 1 / rate)
    power = np.zeros(len(samples))
    for centre_hz in np.geomspace(low_hz, high_hz, scales):
        response = np.exp(-0.5 * (6 * (hertz / centre_hz - 1)) ** 2)  # 6 is the Morlet wavelet's usual ω0
        coefficients = scipy.fft.ifft(spectrum * 2 * response)[: len(samples)]
        power += coefficients.real**2 + coefficients.imag**2
    return power

"""Wavelet transforms that accept a signal of any length."""

import numpy as np
import pywt
from scipy import fft
from scipy.signal import oaconvolve

from pcgcore.numerics.arrays import Floats, Samples


def details(samples: Samples, *, wavelet: str, levels: int) -> dict[int, Floats]:
    """Return the detail coefficients by level; level k covers rate / 2**(k+1) to rate / 2**k."""
    found = {}
    approximation = np.array(samples)
    for level in range(1, levels + 1):
        approximation, found[level] = pywt.dwt(approximation, wavelet)
    return found


def rebuild(samples: Samples, *, wavelet: str, keep: range) -> Samples:
    """Rebuild a signal from the detail levels in `keep`, dropping the others and the approximation."""
    found = details(samples, wavelet=wavelet, levels=keep[-1])
    kept = [detail if level in keep else np.zeros_like(detail) for level, detail in reversed(found.items())]
    return pywt.waverec([np.zeros_like(kept[0]), *kept], wavelet)[: len(samples)]


def without_approximation(samples: Samples, *, wavelet: str, levels: int) -> Samples:
    """Subtract the approximation of the stationary wavelet transform, which lies under rate / 2**(levels+1).

    Zeroing the approximation of the ordinary, decimated transform would mirror what lies near that edge to its other
    side. The stationary one is a plain low-pass filter, and applying it as one is much quicker than `pywt.mra`.
    """
    bank = pywt.Wavelet(wavelet)
    one_level = np.convolve(bank.dec_lo, bank.rec_lo) / 2
    low_pass = np.ones(1)
    for level in range(levels):
        spacing = 2**level
        stretched = np.zeros((len(one_level) - 1) * spacing + 1)
        stretched[::spacing] = one_level
        low_pass = oaconvolve(low_pass, stretched)
    padded = np.pad(samples, len(low_pass) // 2, mode="symmetric")
    return samples - oaconvolve(padded, low_pass, mode="valid")


def morlet_power(samples: Samples, rate: float, *, low_hz: float, high_hz: float, scales: int) -> Samples:
    """Return the power of the continuous Morlet transform at each sample, summed over log-spaced scales."""
    size = fft.next_fast_len(len(samples) + round(4 * rate / low_hz))
    spectrum, hertz = fft.fft(samples, size), fft.fftfreq(size, 1 / rate)
    power = np.zeros(len(samples))
    for centre in np.geomspace(low_hz, high_hz, scales):
        coefficients = fft.ifft(spectrum * 2 * np.exp(-0.5 * (6 * (hertz / centre - 1)) ** 2))[: len(samples)]
        power += coefficients.real**2 + coefficients.imag**2
    return power

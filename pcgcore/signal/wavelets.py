"""Wavelet transforms that accept a signal of any length."""

import numpy as np
import pywt
from scipy import fft

from pcgcore.arrays import Floats, Samples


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


def morlet_power(samples: Samples, rate: float, *, low_hz: float, high_hz: float, scales: int) -> Samples:
    """Return the power of the continuous Morlet transform at each sample, summed over log-spaced scales."""
    size = fft.next_fast_len(len(samples) + round(4 * rate / low_hz))
    spectrum, hertz = fft.fft(samples, size), fft.fftfreq(size, 1 / rate)
    power = np.zeros(len(samples))
    for centre in np.geomspace(low_hz, high_hz, scales):
        coefficients = fft.ifft(spectrum * 2 * np.exp(-0.5 * (6 * (hertz / centre - 1)) ** 2))[: len(samples)]
        power += coefficients.real**2 + coefficients.imag**2
    return power

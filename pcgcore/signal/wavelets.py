"""Wavelet transforms that accept a signal of any length."""

from functools import cache, lru_cache

import numpy as np
import pywt
from scipy import fft
from scipy.signal import oaconvolve

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.compiling import compiled


def details(samples: Samples, *, wavelet: str, levels: int) -> dict[int, Floats]:
    """Return the detail coefficients by level; level k covers rate / 2**(k+1) to rate / 2**k."""
    by_level = {}
    approximation = np.ascontiguousarray(samples, dtype=float)
    low_pass, high_pass = _analysis_filters(wavelet)
    for level in range(1, levels + 1):
        approximation, by_level[level] = _split(approximation, low_pass, high_pass)
    return by_level


@cache
def _analysis_filters(wavelet: str) -> tuple[Floats, Floats]:
    bank = pywt.Wavelet(wavelet)
    return np.array(bank.dec_lo[::-1]), np.array(bank.dec_hi[::-1])


@compiled
def _split(samples: Samples, low_pass: Floats, high_pass: Floats) -> tuple[Floats, Floats]:
    """As `pywt.dwt`, which is several times slower on a heartbeat. The filters are reversed, and of even length."""
    length, n_taps = len(samples), len(low_pass)
    n_outputs = (length + n_taps - 1) // 2
    # The even and the odd samples of the signal, which is mirrored at both ends.
    halves = np.empty((2, n_outputs + n_taps // 2 - 1))
    for place in range(2 * halves.shape[1]):
        at = place + 2 - n_taps
        if not 0 <= at < length:
            at %= 2 * length
            at = min(at, 2 * length - 1 - at)
        halves[place & 1, place >> 1] = samples[at]
    approximation, detail = np.zeros(n_outputs), np.zeros(n_outputs)
    for tap in range(n_taps):
        shifted, low, high = halves[tap % 2, tap // 2 :], low_pass[tap], high_pass[tap]
        for at in range(n_outputs):
            approximation[at] += low * shifted[at]
            detail[at] += high * shifted[at]
    return approximation, detail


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
    return samples - oaconvolve(padded, low_pass, mode="valid")


@lru_cache(maxsize=8)
def _stationary_low_pass(wavelet: str, levels: int) -> Floats:
    bank = pywt.Wavelet(wavelet)
    one_level = np.convolve(bank.dec_lo, bank.rec_lo) / 2
    low_pass = np.ones(1)
    for level in range(levels):
        spacing = 2**level
        stretched = np.zeros((len(one_level) - 1) * spacing + 1)
        stretched[::spacing] = one_level
        low_pass = oaconvolve(low_pass, stretched)
    return low_pass


def morlet_power(samples: Samples, rate: float, *, low_hz: float, high_hz: float, scales: int) -> Samples:
    """Return the power of the continuous Morlet transform, summed over log-spaced scales, (n_samples,)."""
    padding = round(4 * rate / low_hz)  # so that the slowest wavelet does not wrap round
    fft_size = fft.next_fast_len(len(samples) + padding)
    spectrum = fft.fft(samples, fft_size)
    hertz = fft.fftfreq(fft_size, 1 / rate)
    power = np.zeros(len(samples))
    for centre_hz in np.geomspace(low_hz, high_hz, scales):
        response = np.exp(-0.5 * (6 * (hertz / centre_hz - 1)) ** 2)  # 6 is the Morlet wavelet's usual ω0
        coefficients = fft.ifft(spectrum * 2 * response)[: len(samples)]
        power += coefficients.real**2 + coefficients.imag**2
    return power

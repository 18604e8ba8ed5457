"""Discrete wavelet transforms that accept a signal of any length."""

import numpy as np
import pywt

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

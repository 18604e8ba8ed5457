"""Short-time spectra."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pcgcore.numerics.arrays import Floats, Samples


def power_frames(samples: Samples, *, width: int, hop: int, size: int | None = None) -> Floats:
    """Return Hann-windowed power spectra, (n_frames, size // 2 + 1).

    Frame k is centred on the middle of samples k * hop to (k + 1) * hop, so frames tile the signal.
    """
    count = max(1, -(-len(samples) // hop))
    before = (width - hop) // 2
    padded = np.zeros((count - 1) * hop + width + hop, dtype=samples.dtype)
    padded[before : before + len(samples)] = samples
    frames = sliding_window_view(padded, width)[::hop][:count]
    spectra = fft.rfft(frames * np.hanning(width + 2)[1:-1].astype(samples.dtype), size or width)
    return spectra.real**2 + spectra.imag**2


def decibels(power: Floats, *, range_db: float = 100.0) -> Floats:
    """Convert power to dB, with a floor `range_db` under the greatest value."""
    return 10 * np.log10(power + (power.max(initial=0.0) * 10 ** (-range_db / 10) or 1e-30))

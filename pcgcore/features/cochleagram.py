"""The gammatone cochleagram of Bahreini, Barati and Kamali 2025."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import fft

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample
from pcgcore.signal.spectra import power_frames

_RATE = 2000
_WIDTH, _HOP, _SIZE = 128, 20, 256  # 64 ms frames every 10 ms
_EAR_Q, _LEAST_WIDTH_HZ = 9.26449, 24.7  # Glasberg and Moore's ERB scale
_CORNER_HZ = _EAR_Q * _LEAST_WIDTH_HZ
CENTRES_HZ = np.geomspace(50 + _CORNER_HZ, 1000 + _CORNER_HZ, 64) - _CORNER_HZ
NAMES = tuple(f"{centre:.0f} Hz" for centre in CENTRES_HZ)


def cochleagram(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (n_cycles, 64): the log power in each gammatone band, averaged over the cycle's frames."""
    sound = resample(samples - samples.mean(), rate, to_hz=_RATE)
    frames = np.log(power_frames(sound, width=_WIDTH, hop=_HOP, size=_SIZE) @ _filter_bank() + 1e-10)
    return np.array([frames[cycle.cut(_RATE / _HOP)].mean(axis=0) for cycle in cycles])


@cache
def _filter_bank() -> Floats:
    """The power response of fourth-order gammatone filters, (n_bins, 64)."""
    bandwidth = 1.019 * (_LEAST_WIDTH_HZ + CENTRES_HZ / _EAR_Q)
    detuning = (np.fft.rfftfreq(_SIZE, 1 / _RATE)[:, None] - CENTRES_HZ) / bandwidth
    return (1 + detuning**2) ** -4.0


def gfcc(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (n_cycles, 64): the cosine transform of the cochleagram."""
    return fft.dct(cochleagram(samples, rate, cycles), norm="ortho")

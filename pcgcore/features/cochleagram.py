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
_WIDTH = 128  # frames of 64 ms
_HOP = 20  # every 10 ms
_FFT_SIZE = 256
# Glasberg and Moore's scale of equivalent rectangular bandwidths (ERB).
_EAR_Q = 9.26449
_LEAST_WIDTH_HZ = 24.7
_CORNER_HZ = _EAR_Q * _LEAST_WIDTH_HZ  # the scale is the logarithm of the frequency plus this
CENTRES_HZ = np.geomspace(50 + _CORNER_HZ, 1000 + _CORNER_HZ, 64) - _CORNER_HZ
NAMES = tuple(f"{centre:.0f} Hz" for centre in CENTRES_HZ)


def cochleagram(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (n_cycles, 64): the log power in each gammatone band, averaged over the cycle's frames."""
    sound = resample(samples - samples.mean(), rate, to_hz=_RATE)
    spectra = power_frames(sound, width=_WIDTH, hop=_HOP, size=_FFT_SIZE)
    log_powers = np.log(spectra @ _filter_bank() + 1e-10)
    frame_rate = _RATE / _HOP
    return np.array([log_powers[cycle.cut(frame_rate)].mean(axis=0) for cycle in cycles])


def gfcc(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (n_cycles, 64): gammatone-frequency cepstral coefficients, the cosine transform of the cochleagram."""
    return fft.dct(cochleagram(samples, rate, cycles), norm="ortho")


@cache
def _filter_bank() -> Floats:
    """Return the power response of fourth-order gammatone filters, (n_bins, 64)."""
    bandwidths_hz = 1.019 * (_LEAST_WIDTH_HZ + CENTRES_HZ / _EAR_Q)
    hertz = np.fft.rfftfreq(_FFT_SIZE, 1 / _RATE)
    detuning = (hertz[:, None] - CENTRES_HZ) / bandwidths_hz
    return (1 + detuning**2) ** -4.0

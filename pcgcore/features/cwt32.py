"""The course of a cycle's wavelet power, after Rezaee and Haddadnia 2013."""

from collections.abc import Sequence

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample
from pcgcore.signal.wavelets import morlet_power

_RATE = 2000  # ample for 400 Hz
_POINTS = 4096  # to which each cycle is stretched
_WINDOWS = 32
NAMES = tuple(f"power {window + 1} of {_WINDOWS}" for window in range(_WINDOWS))


def cwt32(
    samples: Samples, rate: float, cycles: Sequence[Cycle], *, low_hz: float = 25.0, high_hz: float = 400.0
) -> Floats:
    """Return (n_cycles, 32): the Morlet power in each of a cycle's 32 equal windows, as a share of their mean."""
    sound = resample(samples, rate, to_hz=_RATE)
    power = morlet_power(sound, _RATE, low_hz=low_hz, high_hz=high_hz, scales=17)
    stretched = np.array([_stretched(power[cycle.cut(_RATE)]) for cycle in cycles])
    window_means = stretched.reshape(-1, _WINDOWS, _POINTS // _WINDOWS).mean(axis=2)
    return window_means / (window_means.mean(axis=1, keepdims=True) + 1e-30)


def _stretched(values: Floats) -> Floats:
    positions = np.linspace(0, len(values) - 1, _POINTS)
    return np.interp(positions, np.arange(len(values)), values)

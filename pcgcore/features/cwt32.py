"""The course of a cycle's wavelet power, after Rezaee and Haddadnia 2013."""

from collections.abc import Sequence

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample
from pcgcore.signal.wavelets import morlet_power

_RATE = 2000  # ample for 400 Hz
NAMES = tuple(f"power {window + 1} of 32" for window in range(32))


def cwt32(
    samples: Samples, rate: float, cycles: Sequence[Cycle], *, low_hz: float = 25.0, high_hz: float = 400.0
) -> Floats:
    """Return (n_cycles, 32): each cycle's Morlet power stretched to 4,096 points, as a share of its mean, in 32
    windows.
    """
    power = morlet_power(resample(samples, rate, to_hz=_RATE), _RATE, low_hz=low_hz, high_hz=high_hz, scales=17)
    pieces = (power[cycle.cut(_RATE)] for cycle in cycles)
    stretched = np.array(
        [np.interp(np.linspace(0, len(piece) - 1, 4096), np.arange(len(piece)), piece) for piece in pieces]
    )
    windows = stretched.reshape(-1, 32, 128).mean(axis=2)
    return windows / (windows.mean(axis=1, keepdims=True) + 1e-30)

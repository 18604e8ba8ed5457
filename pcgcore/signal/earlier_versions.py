"""Preparation steps as earlier releases computed them. Saved models and run files name them, so never change them."""

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.signal.filters import resample
from pcgcore.signal.preparation import Signal
from pcgcore.signal.wavelets import rebuild


def remove_breathing_1(samples: Samples, rate: float, *, wavelet: str = "db4", levels: int = 5) -> Signal:
    """Version 1 of remove-breathing uses the decimated wavelet transform, which aliases."""
    return rebuild(resample(samples, rate, to_hz=2000), wavelet=wavelet, keep=range(1, levels + 1)), 2000


def remove_baseline_1(samples: Samples, rate: float, *, wavelet: str = "db6", below_hz: float = 0.7) -> Signal:
    """Version 1 of remove-baseline uses the decimated wavelet transform, which aliases."""
    levels = int(np.clip(round(np.log2(rate / max(below_hz, 0.01))) - 1, 1, 16))
    return rebuild(samples, wavelet=wavelet, keep=range(1, levels + 1)), rate

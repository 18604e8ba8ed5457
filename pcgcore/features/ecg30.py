"""The 30 wavelet and time features of Mokhlessi, Mehrshad and Razavi 2011, over three consecutive beats."""

from collections.abc import Sequence

import numpy as np

from pcgcore.features import time15, wavelet15
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Beat
from pcgcore.signal.wavelets import details

NAMES = (*wavelet15.NAMES, *time15.NAMES)


def ecg30(samples: Samples, rate: float, beats: Sequence[Beat], *, wavelet: str = "db6") -> Floats:
    """Return (n_beats, 30), in the order of NAMES. Each row describes a beat together with its two neighbours."""
    rows = []
    for beat in beats:
        piece = samples[beat.cut(rate)]
        coefficients = details(piece, wavelet=wavelet, levels=7, from_level=wavelet15.LEVELS[0])
        rows.append(wavelet15.wavelet15(coefficients) + time15.time15(piece, rate))
    return np.array(rows)

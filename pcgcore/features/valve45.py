"""The 45 wavelet, time and energy features of Mokhlessi, Mahdavi Chabok and Alirezaee 2020."""

import math
from collections.abc import Sequence

import numpy as np

from pcgcore.features import time15, wavelet15
from pcgcore.numerics.arrays import Floats, Samples, ratio
from pcgcore.numerics.summaries import median, summary
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.signal.wavelets import details

_RATE = 8000  # details 3 to 7 then cover 31 to 1,000 Hz
_ENERGY_LEVELS = range(3, 8)
_ENERGY_NAMES = tuple(f"d{level} energy" for level in _ENERGY_LEVELS)
_STATISTIC_NAMES = ("details deviation", "details maximum", "details mean", "details minimum", "details median")
_LOUDNESS_NAMES = ("level", "level less deviation", "level over maximum", "level plus spread", "level less sum")
NAMES = wavelet15.NAMES + time15.NAMES + _ENERGY_NAMES + _STATISTIC_NAMES + _LOUDNESS_NAMES


def valve45(samples: Samples, rate: float, cycles: Sequence[Cycle], *, wavelet: str = "db4") -> Floats:
    """Return (n_cycles, 45), in the order of NAMES. Each cycle is first divided by its peak."""
    sound = resample(samples, rate, to_hz=_RATE)
    rows = []
    for cycle in cycles:
        piece = unit_peak(sound[cycle.cut(_RATE)])
        coefficients = details(piece, wavelet=wavelet, levels=7, from_level=_ENERGY_LEVELS[0])
        rows.append(wavelet15.wavelet15(coefficients) + time15.time15(piece, _RATE) + _energy15(piece, coefficients))
    return np.array(rows)


def _energy15(piece: Samples, coefficients: dict[int, Floats]) -> list[float]:
    """Return five energies of the details, five statistics of them all together, and five measures of loudness."""
    energies = [float(coefficients[level] @ coefficients[level]) for level in _ENERGY_LEVELS]

    joined = np.concatenate([coefficients[level] for level in _ENERGY_LEVELS])
    together = summary(joined)
    deviation, maximum = math.sqrt(together.variance), together.maximum
    statistics = [deviation, maximum, together.mean, together.minimum, median(joined)]

    level_db = 10 * math.log10(float(piece @ piece) / len(piece) + 1e-12)
    loudness = [
        level_db,
        level_db - abs(deviation),
        ratio(level_db, abs(maximum)),
        level_db + abs(deviation - maximum) / 2,
        level_db - abs(sum(statistics)) / 2,
    ]
    return energies + statistics + loudness

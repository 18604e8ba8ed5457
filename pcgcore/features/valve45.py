"""The 45 wavelet, time and energy features of Mokhlessi, Mahdavi Chabok and Alirezaee 2020."""

from collections.abc import Sequence

import numpy as np

from pcgcore.features import time15, wavelet15
from pcgcore.numerics.arrays import Floats, Samples, ratio
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.signal.wavelets import details

_RATE = 8000  # details 3 to 7 then cover 31 to 1,000 Hz
_ENERGY_LEVELS = range(3, 8)
NAMES = (
    *wavelet15.NAMES,
    *time15.NAMES,
    *(f"d{level} energy" for level in _ENERGY_LEVELS),
    *(f"details {name}" for name in ("deviation", "maximum", "mean", "minimum", "median")),
    *("level", "level less deviation", "level over maximum", "level plus spread", "level less sum"),
)


def valve45(samples: Samples, rate: float, cycles: Sequence[Cycle], *, wavelet: str = "db4") -> Floats:
    """Return (n_cycles, 45). Each cycle is divided by its peak."""
    rows = []
    sound = resample(samples, rate, to_hz=_RATE)
    for cycle in cycles:
        piece = unit_peak(sound[cycle.cut(_RATE)])
        found = details(piece, wavelet=wavelet, levels=7)
        rows.append([*wavelet15.wavelet15(found), *time15.time15(piece, _RATE), *_energy15(piece, found)])
    return np.array(rows)


def _energy15(piece: Samples, found: dict[int, Floats]) -> list[float]:
    joined = np.concatenate([found[level] for level in _ENERGY_LEVELS])
    statistics = [
        float(value) for value in (joined.std(), joined.max(), joined.mean(), joined.min(), np.median(joined))
    ]
    deviation, highest = statistics[:2]
    level_db = float(10 * np.log10(piece @ piece / len(piece) + 1e-12))
    return [
        *(float(found[level] @ found[level]) for level in _ENERGY_LEVELS),
        *statistics,
        level_db,
        level_db - abs(deviation),
        ratio(level_db, abs(highest)),
        level_db + abs(deviation - highest) / 2,
        level_db - abs(sum(statistics)) / 2,
    ]

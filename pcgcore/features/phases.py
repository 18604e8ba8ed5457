"""A recording's spectrum in each cardiac phase, with its timing.

A device adds about the same number of dB to a band in every phase. Features whose names begin with "own" are
differences within one band, or times, so they hardly depend on the device.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.signal.spectra import power_frames

_RATE, _WIDTH, _HOP = 2000, 80, 10
_EDGES_HZ = (12, 37, 62, 87, 112, 137, 187, 237, 287, 362, 462, 612, 787, 987)
_BANDS = tuple(f"{low}-{high} Hz" for low, high in pairwise(_EDGES_HZ))
_PHASES = (
    "S1",
    "systole",
    "S2",
    "diastole",
    *(f"{third} {phase}" for phase in ("systole", "diastole") for third in ("early", "mid", "late")),
)
_TIMES = ("cycle", "S1", "systole", "S2", "diastole", "systolic share", "confidence")
_FINE_EDGES = np.unique(np.geomspace(2, 512, 40).astype(int))  # in bins of 2 Hz
NAMES = (
    *(f"{phase} {band}" for phase in _PHASES[:4] for band in _BANDS),
    *(f"long-term {2 * low}-{2 * high} Hz" for low, high in pairwise(_FINE_EDGES)),
    *(f"own {phase} over diastole {band}" for phase in _PHASES if phase != "diastole" for band in _BANDS),
    *(f"own variation of {phase} {band}" for phase in _PHASES[:4] for band in _BANDS),
    *(
        f"own {what} {band}"
        for what in ("likeness of cycles", "roughness of systole", "roughness of diastole")
        for band in _BANDS
    ),
    *(f"own {kind} {name}" for kind in ("median", "spread of") for name in _TIMES),
    "own beat-to-beat change",
)


def phase_spectra(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, len(NAMES)): medians over the cycles, in log power. The gain and the length play no part."""
    sound = unit_peak(resample(samples - samples.mean(), rate, to_hz=_RATE))
    power = power_frames(sound, width=_WIDTH, hop=_HOP)
    levels = np.add.reduceat(power[:, :-1], np.ceil(np.array(_EDGES_HZ[:-1]) * _WIDTH / _RATE).astype(int), axis=1)
    levels = np.log(levels / (np.median(levels.sum(axis=1)) + 1e-6 * levels.mean() + 1e-30) + 1e-9)
    edges = np.array([(one.start, one.systole, one.s2, one.diastole, one.end) for one in cycles])
    # Systole and diastole keep 15 ms clear of the sounds, whose tails would pass for a murmur.
    starts, ends = edges[:, :4] + (0, 0.015, 0, 0.015), edges[:, 1:] - (0, 0.015, 0, 0.015)
    steps = (np.arange(18) + 0.5) / 18
    frames = ((starts[..., None] + steps * (ends - starts)[..., None]) * _RATE / _HOP).astype(int)
    shapes = levels[np.clip(frames, 0, len(levels) - 1)]  # cycle, phase, step, band
    thirds = shapes[:, [1, 3]].reshape(len(cycles), 6, 6, -1).mean(axis=2)
    by_phase = np.concatenate([shapes.mean(axis=2), thirds], axis=1)
    centred = shapes.reshape(len(cycles), 72, -1) - shapes.mean(axis=(1, 2))[:, None]
    lengths = edges[:, 4] - edges[:, 0]
    times = np.column_stack(
        [lengths, np.diff(edges), (edges[:, 2] - edges[:, 0]) / lengths, [one.confidence for one in cycles]]
    )
    fine = np.add.reduceat(
        np.median(power_frames(sound, width=1024, hop=512), axis=0)[: _FINE_EDGES[-1]], _FINE_EDGES[:-1]
    )
    parts = [
        np.median(by_phase[:, :4], axis=0),
        np.log(fine / (fine.sum() + 1e-30) + 1e-12),
        np.delete(np.median(by_phase - by_phase[:, 3:4], axis=0), 3, axis=0),
        _spread(by_phase[:, :4]),
        np.median(centred, axis=0).var(axis=0) / (centred.var(axis=1).mean(axis=0) + 1e-9),
        np.median(shapes[:, [1, 3]].std(axis=2), axis=0),
        np.median(times, axis=0),
        _spread(times),
        np.median(np.abs(np.diff(np.log(lengths)))) if len(cycles) > 1 else 0.0,
    ]
    return np.concatenate([np.ravel(part) for part in parts])[None]


def _spread(values: Floats) -> Floats:
    return np.subtract(*np.quantile(values, (0.75, 0.25), axis=0))

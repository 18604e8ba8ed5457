"""What the segmenter's network hears: loudness in a few bands, fifty times a second."""

from functools import cache

import numpy as np
import soxr
from scipy.ndimage import uniform_filter1d

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.signal.spectra import power_frames

RATE = 1000
HOP = RATE // FRAME_HZ
_WIDTH = 64
_EDGES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 29)  # in bins of 15.6 Hz: from 8 to 445 Hz
_CONTEXT = 6 * FRAME_HZ  # levels are relative to this many frames, so gain may drift along a recording
INPUTS = len(_EDGES) - 1 + 2 + 3


def at_working_rate(samples: Samples, rate: float) -> Samples:
    sound = samples.astype(np.float32)
    return sound if rate == RATE else soxr.resample(sound, rate, RATE, quality="MQ")


def band_powers(sound: Samples) -> Floats:
    """Return (n_frames, 11): nine bands, then the two halves of each frame unsmeared, for sharp edges."""
    bands = power_frames(sound, width=_WIDTH, hop=HOP) @ _band_matrix()
    slope = np.zeros(len(bands) * HOP, np.float32)
    slope[1 : len(sound)] = np.diff(sound)
    halves = slope.reshape(-1, 2, HOP // 2)
    return np.concatenate([bands, 100 * np.einsum("fhs,fhs->fh", halves, halves)], axis=1)


def network_inputs(powers: Floats) -> Floats:
    """Return (n_frames, INPUTS): log levels, and three amplitudes that stress the loudest sounds."""
    broad = np.sqrt(powers @ _broad_matrix())
    usual = _local_mean(broad)
    floor = 1e-5 * (usual * usual).sum(axis=1, keepdims=True) + np.float32(1e-20)  # an empty band stays flat
    levels = np.log(powers + floor)
    return np.concatenate(
        [0.5 * (levels - _local_mean(levels)), np.log1p(broad / (usual + np.sqrt(floor))) * 2 - 1.2], axis=1
    )


def _local_mean(values: Floats) -> Floats:
    if len(values) <= _CONTEXT:
        return values.mean(axis=0, keepdims=True)
    return uniform_filter1d(values, _CONTEXT, axis=0, mode="reflect").clip(values.min(), None)


@cache
def _band_matrix() -> Floats:
    bins = np.arange(_WIDTH // 2 + 1)[:, None]
    return ((bins >= _EDGES[:-1]) & (bins < _EDGES[1:])).astype(np.float32)


@cache
def _broad_matrix() -> Floats:
    return (np.array([-1, 0, 0, 1, 1, 1, 2, 2, 2, -1, -1])[:, None] == np.arange(3)).astype(np.float32)

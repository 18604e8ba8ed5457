"""The inputs of the segmenter's network: loudness in a few bands, fifty times a second."""

import numpy as np
import scipy
import soxr

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.signal.spectra import power_frames, summing_matrix

RATE = 1000  # the working rate, in Hz
HOP = RATE // FRAME_HZ  # samples in a frame
_WINDOW = 64  # samples
_BAND_EDGES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 29)  # in bins of 15.6 Hz: from 8 to 445 Hz
_N_BANDS = len(_BAND_EDGES) - 1
_N_POWERS = _N_BANDS + 2  # the bands, and the two halves of the frame
_BROAD_EDGES = (1, 3, 6, 9)  # of the three broad bands, in bands
_CONTEXT_FRAMES = 6 * FRAME_HZ  # levels are relative to this many frames, so gain may drift along a recording
INPUTS = _N_POWERS + len(_BROAD_EDGES) - 1


def at_working_rate(samples: Samples, rate: float, *, to_hz: int = RATE) -> Samples:
    """Return the signal at `to_hz`, as float32."""
    sound = samples.astype(np.float32)
    if rate == to_hz:
        return sound
    return soxr.resample(sound, rate, to_hz, quality="MQ")


def band_powers(sound: Samples) -> Floats:
    """Return (n_frames, 11) for a sound at RATE: the power in nine bands, then in each half of the frame.

    The last two are taken from the sound's slope with no window, so they keep the sharp edges that the bands smear.
    """
    bands = power_frames(sound, width=_WINDOW, hop=HOP) @ summing_matrix(_WINDOW // 2 + 1, _BAND_EDGES)
    slope = np.zeros(len(bands) * HOP, np.float32)
    slope[1 : len(sound)] = np.diff(sound)
    halves = slope.reshape(-1, 2, HOP // 2)  # frame, half, sample
    half_frame_powers = np.einsum("fhs,fhs->fh", halves, halves)
    return np.concatenate([bands, 100 * half_frame_powers], axis=1)


def network_inputs(powers: Floats) -> Floats:
    """Return (n_frames, INPUTS): the log of each power, and three broad amplitudes that stress the loudest sounds.

    Each is relative to its own mean over the nearby frames.
    """
    amplitudes = np.sqrt(powers @ summing_matrix(_N_POWERS, _BROAD_EDGES))
    usual_amplitudes = local_mean(amplitudes)
    usual_power = (usual_amplitudes * usual_amplitudes).sum(axis=1, keepdims=True)
    floor = 1e-5 * usual_power + np.float32(1e-20)  # so that an empty band stays flat
    levels = np.log(powers + floor)
    relative_levels = levels - local_mean(levels)
    relative_amplitudes = np.log1p(amplitudes / (usual_amplitudes + np.sqrt(floor)))
    # The constants bring both kinds of input to about the same range around 0.
    return np.concatenate([0.5 * relative_levels, relative_amplitudes * 2 - 1.2], axis=1)


def local_mean(values: Floats) -> Floats:
    """Return each column's mean over the six seconds around each frame. A shorter clip gives a single row."""
    if len(values) <= _CONTEXT_FRAMES:
        return values.mean(axis=0, keepdims=True)
    means = scipy.ndimage.uniform_filter1d(values, _CONTEXT_FRAMES, axis=0, mode="reflect")
    return means.clip(values.min(), None)  # the running sum's rounding can take a mean under every value

"""Short-time spectra."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.summaries import median

_BLOCK_SAMPLES = 2**15  # that are transformed together, and stay in the processor's cache


def power_frames(samples: Samples, *, width: int, hop: int, size: int | None = None) -> Floats:
    """Return Hann-windowed power spectra, (n_frames, size // 2 + 1).

    `width`, `hop` and the transform's `size` (by default the width) are in samples. Frame k is centred on the middle of
    samples k * hop to (k + 1) * hop, so frames tile the signal. SciPy's ShortTimeFFT centres it on sample k * hop.
    """
    n_frames = max(1, math.ceil(len(samples) / hop))
    left_padding = (width - hop) // 2
    padded = np.zeros(n_frames * hop + width, dtype=samples.dtype)
    padded[left_padding : left_padding + len(samples)] = samples
    frames = sliding_window_view(padded, width)[::hop][:n_frames]
    window = np.hanning(width + 2)[1:-1].astype(samples.dtype)  # without the zeros at its ends
    size = size or width
    powers = np.empty((n_frames, size // 2 + 1), samples.dtype)
    step = max(_BLOCK_SAMPLES // size, 1)
    for first in range(0, n_frames, step):
        parts = scipy.fft.rfft(frames[first : first + step] * window, size).view(samples.dtype)  # real, imaginary, ...
        parts *= parts
        np.add(parts[:, 0::2], parts[:, 1::2], out=powers[first : first + step])
    return powers


@cache
def summing_matrix(n_bins: int, edges: tuple[int, ...]) -> Floats:
    """Return the matrix, (n_bins, n_bands), that adds up the bins from each of the edges to the next."""
    matrix = np.zeros((n_bins, len(edges) - 1), np.float32)
    for band, (first_bin, end_bin) in enumerate(pairwise(edges)):
        matrix[first_bin:end_bin, band] = 1
    return matrix


def relative_levels(powers: Floats) -> Floats:
    """Return the logarithm of powers, (n_frames, n_bands), relative to the usual power of a frame."""
    usual_power = median(powers.sum(axis=1)) + 1e-6 * powers.mean() + 1e-30
    return np.log(powers / usual_power + 1e-9)

"""Slow a sound down and keep its pitch. An octave lower, heart sounds could hardly be heard."""

import numpy as np

from pcgcore.numerics.arrays import Samples


def half_speed(samples: Samples, rate: float) -> Samples:
    """Return the sound at the same rate and pitch and twice the length, (2 * n_samples,).

    This is waveform-similarity overlap-add (WSOLA). Pieces of 40 ms are overlapped by half, and each is taken from up
    to 10 ms either side of its due place, wherever it best continues the piece before it.
    """
    hop = max(2, round(0.02 * rate) // 2 * 2)  # 20 ms, as an even number of samples
    width = 2 * hop
    most_shift = hop // 2
    window = np.hanning(width + 1)[:-1]
    padded = np.pad(samples, (2 * hop, 6 * hop))
    slowed = np.zeros(2 * len(samples) + 4 * hop)
    piece_start = 0
    for output_start in range(0, 2 * len(samples) + hop, hop):
        continuation = padded[piece_start + hop : piece_start + hop + width]
        earliest_start = output_start // 2 + hop - most_shift
        searched = padded[earliest_start : earliest_start + width + 2 * most_shift]
        piece_start = earliest_start + int(np.correlate(searched, continuation).argmax())
        slowed[output_start : output_start + width] += window * padded[piece_start : piece_start + width]
    return slowed[hop : hop + 2 * len(samples)]

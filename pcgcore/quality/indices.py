"""The nine signal-quality indices of Springer et al. 2016, for clips of any length and 30 to 220 beats a minute."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numba import njit
from scipy import fft
from scipy.signal import find_peaks

from pcgcore.numerics.arrays import Floats, Samples, ratio, standardise
from pcgcore.segmentation.score import centres, score_times
from pcgcore.signal.envelopes import autocorrelation, frame_means, hilbert_envelope, shannon_envelope
from pcgcore.signal.filters import lowpass, remove_spikes, resample
from pcgcore.spans import Span

INDICES = {
    "seSQI": "Sample entropy of the envelope's autocorrelation",
    "svdSQI": "How poorly the autocorrelation repeats itself; low is good",
    "hSQI": "Hjorth activity (mean power) of the autocorrelation; high is good",
    "ccSQI": "Likeness of the autocorrelation to a steady pulse; high is good",
    "sdrSQI": "Power at 20-150 Hz over power above 600 Hz, in dB; high is good",
    "vSQI": "Variance of the autocorrelation; high is good",
    "mSQI": "Height of the autocorrelation's heartbeat peak; high is good",
    "kSQI": "Kurtosis: 3 for plain noise, higher for distinct sounds",
    "bSQI": "Agreement of two beat detectors; high is good",
}

_RATE = 1000
_COARSE = 10  # the autocorrelation holds nothing above 15 Hz, so the searches run at 100 Hz
_SHORTEST_CYCLE, _LONGEST_CYCLE = 270, 2000  # ms


def quality_indices(
    samples: Samples, rate: float, states: Sequence[Span], *, sound: Samples | None = None
) -> dict[str, float]:
    """Compute the indices of a finite, non-constant signal of at least 0.5 s, given its automatic states.

    `sound` is the same signal at 1 kHz, if the caller has it.
    """
    samples = samples - samples.mean()
    sound = remove_spikes(resample(samples, rate, to_hz=_RATE) if sound is None else sound, _RATE)
    correlation = lowpass(autocorrelation(hilbert_envelope(sound), lags=5 * _RATE), _RATE, high_hz=15, order=2)
    correlation /= correlation[0] or 1.0
    tail = correlation[200:]
    squares = samples * samples
    return {
        "seSQI": sample_entropy(tail, tolerance=0.0008),
        "svdSQI": _least_singular_ratio(tail[::_COARSE]),
        "hSQI": float(np.mean(tail**2)),
        "ccSQI": _cosine_fit(correlation[::_COARSE]),
        "sdrSQI": _band_ratio(samples, rate),
        "vSQI": float(tail.var()),
        "mSQI": float(correlation[_SHORTEST_CYCLE : _LONGEST_CYCLE + 1].max()),
        "kSQI": ratio(float(np.mean(squares * squares)), float(squares.mean()) ** 2),
        "bSQI": score_times(_shannon_peaks(sound), centres(states, "S1", "S2") / rate, tolerance=0.1).f1,
    }


def sample_entropy(values: Floats, *, tolerance: float) -> float:
    """Sample entropy with m = 2. Where no run of three recurs, it is as if one pair had."""
    order = np.argsort(values[:-2])
    twos, threes = _count_matches(values[order], values[order + 1], values[order + 2], tolerance)
    return float(np.log(max(twos, 1) / max(threes, 1)))


@njit(cache=True)
def _count_matches(first: Floats, second: Floats, third: Floats, tolerance: float) -> tuple[int, int]:
    """`first` is sorted, so only near neighbours can match."""
    twos = threes = end = 0
    for one in range(len(first)):
        while end < len(first) and first[end] - first[one] <= tolerance:
            end += 1
        near_second, near_third = second[one + 1 : end], third[one + 1 : end]
        for other in range(len(near_second)):
            close = abs(near_second[other] - second[one]) <= tolerance
            twos += close
            threes += close & (abs(near_third[other] - third[one]) <= tolerance)
    return twos, threes


def _least_singular_ratio(tail: Floats) -> float:
    widths = np.arange(_SHORTEST_CYCLE // _COARSE, min(_LONGEST_CYCLE // _COARSE, len(tail) // 2) + 1)
    least = 1.0
    for count in np.unique(len(tail) // widths):  # one stacked decomposition for each number of windows
        alike = widths[len(tail) // widths == count, None, None]
        columns = np.arange(alike.max())
        stacks = tail.take(np.arange(count)[:, None] * alike + columns, mode="clip") * (columns < alike)
        squared = np.linalg.eigvalsh(stacks @ stacks.transpose(0, 2, 1))
        least = min(least, float(((squared[:, -2] + 1e-30) / (squared[:, -1] + 1e-30)).min()))
    return max(least, 0.0)


def _cosine_fit(correlation: Floats) -> float:
    return float((standardise(correlation) @ _pulses(len(correlation))).max() / len(correlation))


@lru_cache(maxsize=4)
def _pulses(length: int) -> Floats:
    """Half-wave-rectified cosines of 30 to 220 a minute, one in each column."""
    seconds = np.arange(length) * _COARSE / _RATE
    return standardise(np.maximum(np.cos(2 * np.pi * np.outer(seconds, np.arange(0.5, 3.68, 0.01))), 0))


def _band_ratio(samples: Samples, rate: float) -> float:
    """Capped at 100 dB, which is also the answer when the rate holds nothing above 600 Hz."""
    size = fft.next_fast_len(len(samples), real=True)
    power = np.abs(fft.rfft(samples, size)) ** 2
    heart = power[round(20 * size / rate) : round(150 * size / rate) + 1].sum() + 1e-300
    return float(10 * np.log10(heart / max(power[round(600 * size / rate) + 1 :].sum(), 1e-10 * heart)))


def _shannon_peaks(sound: Samples) -> Floats:
    envelope = standardise(frame_means(shannon_envelope(sound, _RATE), _COARSE))
    return (find_peaks(envelope, height=0.3, distance=12)[0] + 0.5) * _COARSE / _RATE

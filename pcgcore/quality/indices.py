"""The nine signal-quality indices of Springer et al. 2016, for clips of any length and 30 to 220 beats a minute."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Samples, ratio, standardise
from pcgcore.numerics.compiling import compiled_exactly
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

_RATE = 1000  # so a sample is a millisecond
_DECIMATION = 10  # the autocorrelation holds nothing above 15 Hz, so the searches run at 100 Hz
_SHORTEST_CYCLE_MS = 270
_LONGEST_CYCLE_MS = 2000
_CENTRAL_PEAK_MS = 200  # the autocorrelation is high at these first lags for any signal


def quality_indices(
    samples: Samples, rate: float, states: Sequence[Span], *, sound: Samples | None = None
) -> dict[str, float]:
    """Return the INDICES of a finite, non-constant signal of at least 0.5 s, given its automatic states.

    `sound` is the same signal at 1 kHz, if the caller has it.
    """
    samples = samples - samples.mean()
    if sound is None:
        sound = resample(samples, rate, to_hz=_RATE)
    sound = remove_spikes(sound, _RATE)
    correlation = autocorrelation(hilbert_envelope(sound), lags=5 * _RATE)
    correlation = lowpass(correlation, _RATE, high_hz=15, order=2)
    correlation /= correlation[0] or 1.0
    tail = correlation[_CENTRAL_PEAK_MS:]
    sound_times = centres(states, "S1", "S2") / rate
    return {
        "seSQI": sample_entropy(tail, tolerance=0.0008),
        "svdSQI": _least_singular_ratio(tail[::_DECIMATION]),
        "hSQI": float(np.mean(tail**2)),
        "ccSQI": _pulse_correlation(correlation[::_DECIMATION]),
        "sdrSQI": _band_ratio_db(samples, rate),
        "vSQI": float(tail.var()),
        "mSQI": float(correlation[_SHORTEST_CYCLE_MS : _LONGEST_CYCLE_MS + 1].max()),
        "kSQI": _kurtosis(samples),
        "bSQI": score_times(_shannon_peak_times(sound), sound_times, tolerance=0.1).f1,
    }


def sample_entropy(values: Floats, *, tolerance: float) -> float:
    """Return the sample entropy with m = 2. Where no run of three values recurs, it is as if one had."""
    order = np.argsort(values[:-2])
    runs_of_two, runs_of_three = _count_matches(values[order], values[order + 1], values[order + 2], tolerance)
    return float(np.log(max(runs_of_two, 1) / max(runs_of_three, 1)))


@compiled_exactly
def _count_matches(first: Floats, second: Floats, third: Floats, tolerance: float) -> tuple[int, int]:
    """Count the pairs of runs that match in their first two values, and those that match in all three.

    The runs are sorted by their `first` value, so only near neighbours can match.
    """
    runs_of_two = 0
    runs_of_three = 0
    end = 0
    for run in range(len(first)):
        while end < len(first) and first[end] - first[run] <= tolerance:
            end += 1
        neighbours_second = second[run + 1 : end]
        neighbours_third = third[run + 1 : end]
        for neighbour in range(len(neighbours_second)):
            # Adding truth values keeps branches out of the loop, so that it can be vectorised.
            second_matches = abs(neighbours_second[neighbour] - second[run]) <= tolerance
            third_matches = abs(neighbours_third[neighbour] - third[run]) <= tolerance
            runs_of_two += second_matches
            runs_of_three += second_matches & third_matches
    return runs_of_two, runs_of_three


def _least_singular_ratio(tail: Floats) -> float:
    """Cut the tail into windows of each possible cycle length, and return the least (σ2 / σ1)² of their stack.

    It is near 0 if the windows are all alike at some length.
    """
    shortest = _SHORTEST_CYCLE_MS // _DECIMATION
    longest = min(_LONGEST_CYCLE_MS // _DECIMATION, len(tail) // 2)
    all_widths = np.arange(shortest, longest + 1)
    window_counts = len(tail) // all_widths
    least = 1.0
    # The widths that give the same number of windows are decomposed in one call, with zeros after the narrower ones.
    for n_windows in np.unique(window_counts):
        widths = all_widths[window_counts == n_windows, None, None]
        offsets = np.arange(widths.max())
        positions = np.arange(n_windows)[:, None] * widths + offsets  # width, window, offset
        stacks = np.where(offsets < widths, tail.take(positions, mode="clip"), 0)
        squared_singular_values = np.linalg.eigvalsh(stacks @ stacks.transpose(0, 2, 1))  # in rising order
        ratios = (squared_singular_values[:, -2] + 1e-30) / (squared_singular_values[:, -1] + 1e-30)
        least = min(least, float(ratios.min()))
    return max(least, 0.0)


def _pulse_correlation(correlation: Floats) -> float:
    """Return the autocorrelation's best correlation with a steady pulse of any heart rate."""
    products = standardise(correlation) @ _pulses(len(correlation))
    return float(products.max() / len(correlation))


@lru_cache(maxsize=4)
def _pulses(length: int) -> Floats:
    """Return standardised, half-wave-rectified cosines of 30 to 220 a minute, one in each column."""
    seconds = np.arange(length) * _DECIMATION / _RATE
    beats_per_second = np.arange(0.5, 3.68, 0.01)
    cosines = np.cos(2 * np.pi * np.outer(seconds, beats_per_second))
    return standardise(np.maximum(cosines, 0))


def _band_ratio_db(samples: Samples, rate: float) -> float:
    """It is capped at 100 dB, which is also the answer when the rate holds nothing above 600 Hz."""
    fft_size = scipy.fft.next_fast_len(len(samples), real=True)
    power = np.abs(scipy.fft.rfft(samples, fft_size)) ** 2

    def bin_of(hertz: float) -> int:
        return round(hertz * fft_size / rate)

    heart_power = power[bin_of(20) : bin_of(150) + 1].sum() + 1e-300
    noise_power = max(power[bin_of(600) + 1 :].sum(), 1e-10 * heart_power)
    return float(10 * np.log10(heart_power / noise_power))


def _kurtosis(centred: Samples) -> float:
    # scipy.stats.kurtosis would take out the mean a second time, which changes the last digits.
    squares = centred * centred
    return ratio(float(np.mean(squares * squares)), float(squares.mean()) ** 2)


def _shannon_peak_times(sound: Samples) -> Floats:
    """Return the times in seconds of the sounds that a simple detector finds."""
    envelope = standardise(frame_means(shannon_envelope(sound, _RATE), _DECIMATION))
    peaks, _ = scipy.signal.find_peaks(envelope, height=0.3, distance=12)
    return (peaks + 0.5) * _DECIMATION / _RATE

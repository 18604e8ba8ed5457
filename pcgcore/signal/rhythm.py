"""The heart rate and the systolic interval, from peaks of an envelope's autocorrelation."""

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.envelopes import autocorrelation


def estimate_rhythm(envelope: Samples, rate: int) -> tuple[float, float]:
    """Return the cycle's length and the S1-to-S2 interval, in seconds. With no peak to go by, they are usual ones."""
    correlation = autocorrelation(envelope, lags=2 * rate)
    cycle_s = _highest_peak_s(correlation, rate, 0.45, 2.0)
    if cycle_s is None:
        cycle_s = 0.8
    s1_to_s2_s = _highest_peak_s(correlation, rate, 0.2, cycle_s / 2)
    if s1_to_s2_s is None:
        s1_to_s2_s = min(0.32, cycle_s / 2)
    return cycle_s, s1_to_s2_s


def _highest_peak_s(correlation: Floats, rate: int, shortest_s: float, longest_s: float) -> float | None:
    """Return the lag of the highest local maximum between two lags, or None if there is none."""
    lags = np.arange(round(shortest_s * rate), min(round(longest_s * rate), len(correlation) - 1))
    is_peak = (correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])
    peaks = lags[is_peak]
    if not len(peaks):
        return None
    return float(peaks[correlation[peaks].argmax()]) / rate

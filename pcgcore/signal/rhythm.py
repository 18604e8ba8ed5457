"""The heart rate and the systolic interval, from peaks of an envelope's autocorrelation."""

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.envelopes import autocorrelation


def estimate_rhythm(envelope: Samples, rate: int) -> tuple[float, float]:
    """Return the cycle's length and the S1-to-S2 interval, in seconds."""
    correlation = autocorrelation(envelope, lags=2 * rate)
    cycle = _highest_peak(correlation, rate, 0.45, 2.0) or 0.8
    return cycle, _highest_peak(correlation, rate, 0.2, cycle / 2) or min(0.32, cycle / 2)


def _highest_peak(correlation: Floats, rate: int, low_s: float, high_s: float) -> float | None:
    lags = np.arange(round(low_s * rate), min(round(high_s * rate), len(correlation) - 1))
    peaks = lags[(correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])]
    return float(peaks[correlation[peaks].argmax()]) / rate if len(peaks) else None

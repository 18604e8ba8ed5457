"""Fifteen measures of a waveform's shape. Times are in seconds, and areas in amplitude times seconds."""

import numpy as np

from pcgcore.numerics.arrays import Samples, ratio
from pcgcore.numerics.summaries import signed_sums

NAMES = (
    "maximum",
    "minimum",
    "time of maximum",
    "time over maximum",
    "positive area",
    "negative area",
    "absolute negative area",
    "total area",
    "absolute total area",
    "total absolute area",
    "peak to peak",
    "minimum to maximum time",
    "slope",
    "zero crossings",
    "zero-crossing density",
)


def time15(samples: Samples, rate: float) -> list[float]:
    """Return the 15 measures of one piece of a signal, in the order of NAMES."""
    maximum_index = int(samples.argmax())
    minimum_index = int(samples.argmin())
    maximum = float(samples[maximum_index])
    minimum = float(samples[minimum_index])
    positive_area, negative_area = (area / rate for area in signed_sums(samples))
    rise_s = (maximum_index - minimum_index) / rate  # negative if the maximum comes first
    first, last = sorted((maximum_index, minimum_index))
    is_positive = samples[first : last + 1] > 0  # between the two extremes
    crossings = float(np.count_nonzero(is_positive[1:] != is_positive[:-1]))
    measures = {
        "maximum": maximum,
        "minimum": minimum,
        "time of maximum": maximum_index / rate,
        "time over maximum": ratio(maximum_index / rate, maximum),
        "positive area": positive_area,
        "negative area": negative_area,
        "absolute negative area": -negative_area,
        "total area": positive_area + negative_area,
        "absolute total area": abs(positive_area + negative_area),
        "total absolute area": positive_area - negative_area,
        "peak to peak": maximum - minimum,
        "minimum to maximum time": rise_s,
        "slope": ratio(maximum - minimum, rise_s),
        "zero crossings": crossings,
        "zero-crossing density": ratio(crossings, abs(rise_s)),
    }
    return [measures[name] for name in NAMES]

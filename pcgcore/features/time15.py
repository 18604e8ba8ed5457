"""Fifteen measures of a waveform's shape. Times are in seconds, and areas in amplitude times seconds."""

import numpy as np

from pcgcore.numerics.arrays import Samples, ratio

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
    top, bottom = int(samples.argmax()), int(samples.argmin())
    high, low = float(samples[top]), float(samples[bottom])
    positive, negative = float(np.maximum(samples, 0).sum()) / rate, float(np.minimum(samples, 0).sum()) / rate
    rise = (top - bottom) / rate
    crossings = np.count_nonzero(np.diff(samples[min(top, bottom) : max(top, bottom) + 1] > 0))
    return [
        *(high, low, top / rate, ratio(top / rate, high)),
        *(positive, negative, -negative, positive + negative, abs(positive + negative), positive - negative),
        *(high - low, rise, ratio(high - low, rise), float(crossings), ratio(float(crossings), abs(rise))),
    ]

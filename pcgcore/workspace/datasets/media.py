"""A recording as something to look at and listen to."""

import math
from collections.abc import Sequence

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.filters import as_signal, resample, unit_peak
from pcgcore.signal.spectra import decibels, power_frames
from pcgcore.signal.stretch import half_speed

TOP_HZ = 800
_PLAYABLE_HZ = 8000  # browsers refuse lower rates


def playable(samples: Samples, rate: float, *, slow: bool = False) -> tuple[Samples, int]:
    """Return a full-scale copy at a whole multiple of the rate, so that each sample keeps its place."""
    samples = as_signal(samples, rate)
    if slow:  # at a low rate, which is quick and loses nothing of a heart
        samples, rate = half_speed(resample(samples, rate, to_hz=4000), 4000), 4000
    to_hz = round(rate * math.ceil(_PLAYABLE_HZ / rate)) if rate <= 96_000 else 48_000
    return 0.9 * unit_peak(resample(samples - samples.mean(), rate, to_hz=to_hz)), to_hz


def aligned(parts: Sequence[tuple[Samples, float, float]], seconds: float) -> tuple[Floats, int]:
    """Return up to a minute of each (samples, rate, start in seconds) as one channel of a playable sound."""
    cut = [
        as_signal(samples, rate)[round(start * rate) : round((start + min(seconds, 60)) * rate) + 1]
        for samples, rate, start in parts
    ]
    sounds = [
        0.9 * unit_peak(resample(one - one.mean(), part[1], to_hz=_PLAYABLE_HZ))
        for one, part in zip(cut, parts, strict=True)
    ]
    return np.column_stack([sound[: min(map(len, sounds))] for sound in sounds]), _PLAYABLE_HZ


def spectrogram(samples: Samples, rate: float, *, start: float, end: float, columns: int) -> Floats:
    """Return brightness from 0 to 1, (frequencies from 0 to TOP_HZ, columns), between two times in seconds.

    The scale is set by the whole recording, so that it does not jump while one scrolls.
    """
    sound = unit_peak(resample(as_signal(samples, rate), rate, to_hz=2000).astype(np.float32))
    if not sound.any():
        return np.zeros((1, 1))
    sound -= sound.mean()
    first, last = min(round(start * 2000), len(sound) - 1), round(end * 2000)
    hop = int(np.clip((last - first) // columns, 1, 64))
    margin = -(-min(first, 64) // hop) * hop if first >= 64 + hop else 0
    power = power_frames(sound[first - margin : last + 64], width=96, hop=hop, size=256)[:, : 256 * TOP_HZ // 2000 + 1]
    power = power[margin // hop :][: max(1, round((last - first) / hop))]
    if len(power) > columns:
        power = np.maximum.reduceat(power, np.arange(columns) * len(power) // columns)
    loud = np.quantile(np.abs(sound[:: max(1, len(sound) // 200_000)]), 0.999) * 96 / 4 + 1e-9
    return np.clip((decibels(power.T / loud**2, range_db=200) + 65) / 65, 0, 1)


def outline(samples: Samples, rate: float, *, points: int = 4000) -> tuple[Floats, Floats]:
    """Return times and values that draw like the whole signal: each stretch gives its lowest and highest."""
    samples = as_signal(samples, rate)
    if len(samples) <= points:
        return np.arange(len(samples)) / rate, samples
    starts = np.arange(points // 2) * len(samples) // (points // 2)
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)])
    return np.repeat(starts / rate, 2), extremes.ravel()

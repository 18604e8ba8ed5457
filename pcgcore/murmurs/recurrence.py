"""Evidence of a murmur that needs no segmenter. A loud murmur hides S1 and S2, but still comes with each beat."""

from dataclasses import dataclass

import numpy as np
import scipy

from pcgcore.murmurs.network import Moments
from pcgcore.murmurs.spectrogram import BAND_HZ
from pcgcore.numerics.arrays import Floats, stretches
from pcgcore.segmentation.frames import FRAME_HZ

_LONGEST_CYCLE = 75  # frames, or 40 beats a minute
_SHORTEST_CYCLE = 15  # 200 a minute
_MOST_FRAMES = 60 * FRAME_HZ  # of a long recording, in which the rhythm is looked for
_BURST_BANDS = (BAND_HZ > 150) & (BAND_HZ < 500)
_BEAT_BANDS = (BAND_HZ > 30) & (BAND_HZ < 500)
_FINE = 4  # steps in a frame, for the length of a burst
_SHORTEST_BURST_S = 0.04
_LONG_BURST_S = 0.2  # S1 lasts up to about 0.15 s
_CLEAR_DB = 28
_STEADY_UNDER_DB = 2  # the faint beating of a hum repeats too
_PLAIN_FROM = 0.85
_RHYTHMIC_FROM = 0.45


@dataclass(frozen=True)
class Recurrence:
    """What comes back with each beat."""

    in_each_cycle: float  # the probability that the network reaches for 100 ms in three of every four cycles
    rhythm: float  # how well the quick changes of loudness repeat after one cycle, from 0 to 1
    burst_s: float  # the length of the longer bursts from 150 to 500 Hz. S1 and S2 are brief, and a murmur is not.
    contrast_db: float  # how far those stand over the quiet between them

    @property
    def is_plain(self) -> bool:
        """Whether there is plainly a long sound in each cycle, whatever the segmenter and the screener make of it."""
        is_long = max(self.in_each_cycle, self.long_bursts) >= _PLAIN_FROM
        return is_long and self.rhythm >= _RHYTHMIC_FROM and self.contrast_db >= _STEADY_UNDER_DB

    @property
    def long_bursts(self) -> float:
        """From 0 to 1, how surely the bursts are too long for heart sounds. It backs the network up.

        It counts only where the bursts repeat and stand far above the quiet, since noise lengthens them too.
        """
        is_long = scipy.special.expit((self.burst_s - _LONG_BURST_S) / 0.025)
        return float(
            is_long
            * scipy.special.expit((self.contrast_db - _CLEAR_DB) / 2.5)
            * scipy.special.expit((self.rhythm - 0.55) / 0.05)
        )


def recurrence_of(moments: Moments) -> Recurrence:
    """Return the Recurrence of a recording."""
    sustained = scipy.ndimage.uniform_filter1d(moments.murmur, 5)
    windows = np.array_split(sustained, max(len(sustained) // _LONGEST_CYCLE, 1))
    power = moments.powers[:, _BURST_BANDS].sum(axis=1).astype(float) + 1e-30
    quiet, loud = np.quantile(power, (0.2, 0.97))
    return Recurrence(
        in_each_cycle=float(np.quantile([window.max() for window in windows], 0.25)),
        rhythm=_rhythm(moments.powers[:_MOST_FRAMES, _BEAT_BANDS]),
        burst_s=_burst_length(power, max(loud / 16, 4 * quiet)),
        contrast_db=float(10 * np.log10(loud / quiet)),
    )


def _rhythm(powers: Floats) -> float:
    """Breaths repeat too, but they swell slowly. So only what changes within 0.3 s counts."""
    amplitudes = np.sqrt(powers.astype(float))
    loudness = (amplitudes / (amplitudes.mean(axis=0) + 1e-3 * amplitudes.mean() + 1e-30)).mean(axis=1)
    loudness = np.minimum(loudness, np.quantile(loudness, 0.97))  # or one knock would outweigh all the beats
    beats = loudness - scipy.ndimage.uniform_filter1d(loudness, _SHORTEST_CYCLE)
    likeness = scipy.signal.correlate(beats, beats)[len(beats) - 1 :]
    lags = np.arange(_SHORTEST_CYCLE, min(_LONGEST_CYCLE, 2 * len(beats) // 3))
    if not len(lags) or likeness[0] <= 0:
        return 0.0
    return float(np.clip(np.max(likeness[lags] / likeness[0] * len(beats) / (len(beats) - lags)), 0, 1))


def _burst_length(power: Floats, threshold: float) -> float:
    """Return the upper quartile of the seconds for which the power stays over the threshold, or else 0.

    A breath is long too, but it does not begin in each cycle. So the length must be reached in most of those.
    """
    levels = np.interp(np.arange(len(power) * _FINE) / _FINE, np.arange(len(power)), np.log(power))
    bursts = stretches(levels > np.log(threshold))
    lengths = np.diff(bursts).ravel() / (_FINE * FRAME_HZ)
    if not (lengths > _SHORTEST_BURST_S).any():
        return 0.0
    longest = np.zeros(max(len(power) // _LONGEST_CYCLE, 1))  # of the bursts that begin in each stretch of 1.5 s
    np.maximum.at(longest, bursts[:, 0] * len(longest) // len(levels), lengths)
    return float(min(np.quantile(lengths[lengths > _SHORTEST_BURST_S], 0.75), np.quantile(longest, 0.25)))

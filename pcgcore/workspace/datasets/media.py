"""A recording as something to look at and listen to."""

import math
from collections.abc import Sequence

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.signal.filters import as_signal, resample, unit_peak
from pcgcore.signal.spectra import decibels, power_frames
from pcgcore.signal.stretch import half_speed

_LOWEST_PLAYABLE_HZ = 8000  # browsers refuse lower rates
_HIGHEST_PLAYABLE_HZ = 96_000
_STRETCHING_HZ = 4000  # slowing down at a low rate is quick, and loses nothing of a heart
_PLAYBACK_PEAK = 0.9
_LONGEST_ALIGNED_S = 60

TOP_HZ = 800  # the highest frequency in a spectrogram
_SPECTROGRAM_HZ = 2000  # the sample rate at which it is computed, and in whose samples the next four are counted
_WINDOW = 96
_FFT_SIZE = 256
_LONGEST_HOP = 64
_CONTEXT = 64  # read beyond each edge of the view, so that the outermost windows are full
_RANGE_DB = 65  # from black to white


def playable(samples: Samples, rate: float, *, slow: bool = False) -> tuple[Samples, int]:
    """Return a full-scale copy that a browser can play, and its rate in Hz. With `slow`, it plays at half speed.

    The new rate is a whole multiple of the old where it can be, so that each sample keeps its place.
    """
    samples = as_signal(samples, rate)
    if slow:
        samples = half_speed(resample(samples, rate, to_hz=_STRETCHING_HZ), _STRETCHING_HZ)
        rate = _STRETCHING_HZ
    if rate <= _HIGHEST_PLAYABLE_HZ:
        multiple = math.ceil(_LOWEST_PLAYABLE_HZ / rate)
        to_hz = round(rate * multiple)
    else:
        to_hz = 48_000
    return _full_scale(samples, rate, to_hz), to_hz


def aligned(parts: Sequence[tuple[Samples, float, float]], seconds: float) -> tuple[Floats, int]:
    """Return one playable sound, (n_samples, n_parts), and its rate in Hz.

    Each part is (samples, rate in Hz, start in seconds), and becomes a channel of `seconds`, or a minute at most.
    """
    seconds = min(seconds, _LONGEST_ALIGNED_S)
    channels = []
    for samples, rate, start in parts:
        first = round(start * rate)
        last = round((start + seconds) * rate)
        excerpt = as_signal(samples, rate)[first : last + 1]
        channels.append(_full_scale(excerpt, rate, _LOWEST_PLAYABLE_HZ))
    length = min(len(channel) for channel in channels)
    return np.column_stack([channel[:length] for channel in channels]), _LOWEST_PLAYABLE_HZ


def spectrogram(samples: Samples, rate: float, *, start: float, end: float, columns: int) -> Floats:
    """Return brightness from 0 to 1, (frequencies from 0 to TOP_HZ, at most `columns`), between two times in seconds.

    The scale is set by the whole recording, so that it does not jump while one scrolls.
    """
    sound = resample(as_signal(samples, rate), rate, to_hz=_SPECTROGRAM_HZ)
    sound = unit_peak(sound.astype(np.float32))
    if not sound.any():
        return np.zeros((1, 1))
    sound -= sound.mean()

    first = min(round(start * _SPECTROGRAM_HZ), len(sound) - 1)
    last = round(end * _SPECTROGRAM_HZ)
    power = _power_between(sound, first, last, columns)
    relative_db = decibels(power.T / _loud_magnitude(sound) ** 2, range_db=200)
    return np.clip((relative_db + _RANGE_DB) / _RANGE_DB, 0, 1)


def outline(samples: Samples, rate: float, *, points: int = 4000) -> tuple[Floats, Floats]:
    """Return at most `points` times, in seconds, and values that draw like the whole signal.

    The signal is cut into equal stretches, and each gives its lowest and its highest value.
    """
    samples = as_signal(samples, rate)
    if len(samples) <= points:
        return np.arange(len(samples)) / rate, samples
    starts = _equal_stretches(len(samples), points // 2)
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)])
    return np.repeat(starts / rate, 2), extremes.ravel()


def _full_scale(samples: Samples, rate: float, to_hz: int) -> Samples:
    centred = samples - samples.mean()
    return _PLAYBACK_PEAK * unit_peak(resample(centred, rate, to_hz=to_hz))


def _power_between(sound: Samples, first: int, last: int, columns: int) -> Floats:
    """Return the power from sample `first` to `last`, (at most `columns`, frequencies up to TOP_HZ)."""
    hop = int(np.clip((last - first) // columns, 1, _LONGEST_HOP))
    # The context before the view is a whole number of frames, so that dropping them leaves the view's first frame.
    context_frames = math.ceil(_CONTEXT / hop) if first >= _CONTEXT + hop else 0
    with_context = sound[first - context_frames * hop : last + _CONTEXT]
    power = power_frames(with_context, width=_WINDOW, hop=hop, size=_FFT_SIZE)

    frames_in_view = max(1, round((last - first) / hop))
    top_bin = _FFT_SIZE * TOP_HZ // _SPECTROGRAM_HZ
    power = power[context_frames : context_frames + frames_in_view, : top_bin + 1]
    if len(power) > columns:  # each column shows its loudest frame, so that a click is not lost
        power = np.maximum.reduceat(power, _equal_stretches(len(power), columns))
    return power


def _loud_magnitude(sound: Samples) -> np.floating:
    """Return the spectral magnitude that is drawn white: that of a tone as loud as the recording's loudest parts."""
    step = max(1, len(sound) // 200_000)  # a sample of a long recording is enough
    amplitude = np.quantile(np.abs(sound[::step]), 0.999)
    return amplitude * _WINDOW / 4 + 1e-9  # a Hann window's gain for a tone is a quarter of its width


def _equal_stretches(length: int, count: int) -> np.ndarray:
    """Return where each of `count` nearly equal stretches of `length` items starts."""
    return np.arange(count) * length // count

"""A recording as something to look at and listen to."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.long_signals import LONG, AnySignal, blocks_of
from pcgcore.signal.filters import as_signal, resample, unit_peak
from pcgcore.signal.spectra import power_frames
from pcgcore.signal.stretch import half_speed

_LOWEST_PLAYABLE_HZ = 8000  # browsers refuse lower rates
_HIGHEST_PLAYABLE_HZ = 96_000
_STRETCHING_HZ = 4000  # slowing down at a low rate is quick, and loses nothing of a heart
_PLAYBACK_PEAK = 0.9
_BEAT_WINDOW_S = 1.5  # nearly every stretch of this length holds a heartbeat
_HEADROOM = 1.6  # over the usual heartbeat's peak. What is louder still is a knock.
_LONGEST_ALIGNED_S = 60
_LONGEST_PLAYED_S = 130

BOTTOM_HZ = 20  # the lowest frequency on the root scale
TOP_HZ = 800  # the highest frequency in a spectrogram
SPECTROGRAM_HZ = 2000  # the sample rate at which it is computed, and in whose samples the next four are counted
WINDOW = 96
_FFT_SIZE = 256
_LONGEST_HOP = 64
_CONTEXT = 64  # read beyond each edge of the view, so that the outermost windows are full
N_ROWS = _FFT_SIZE * TOP_HZ // SPECTROGRAM_HZ + 1
_QUIET_QUANTILE = 0.3  # of a frequency's power over time: its level between the sounds
_DEEPEST_DB = 70  # under the loudest sounds, so that the silence of a clean recording stays black
# From black to white. A frequency with nothing but noise must stay dark, and a loud S1 must not cost all the contrast.
_RANGE_DB = (22, 30)
_FRAMES_FOR_SCALE = 4000
_SURROUNDINGS_S = 10


def playable(samples: Samples, rate: float, *, slow: bool = False) -> tuple[Samples, int]:
    """Return a copy that a browser can play, and its rate in Hz. With `slow`, it plays at half speed.

    The heartbeats are brought near full scale, and a knock is cut off there, so that it neither hides them nor hurts.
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


def excerpt_to_play(samples: AnySignal, rate: float, start: float = 0.0) -> tuple[Samples, str]:
    """Return what a page's player is given, and a sentence if that is not the whole. `start` is in seconds."""
    if len(samples) <= _LONGEST_PLAYED_S * rate:
        return samples[:], ""
    excerpt = samples[round(start * rate) : round((start + _LONGEST_PLAYED_S) * rate)]
    return excerpt, f"This plays {len(excerpt) / rate:.0f} of its {len(samples) / rate:,.0f} s, from {start:,.0f} s on."


def aligned(parts: Sequence[tuple[AnySignal, float, float]], seconds: float) -> tuple[Floats, int]:
    """Return one playable sound, (n_samples, n_parts), and its rate in Hz.

    Each part is (samples, rate in Hz, start in seconds), and becomes a channel of `seconds`, or a minute at most.
    """
    seconds = min(seconds, _LONGEST_ALIGNED_S)
    channels = []
    for samples, rate, start in parts:
        first = round(start * rate)
        last = round((start + seconds) * rate)
        excerpt = as_signal(samples[first : last + 1], rate)
        channels.append(_full_scale(excerpt, rate, _LOWEST_PLAYABLE_HZ))
    length = min(len(channel) for channel in channels)
    return np.column_stack([channel[:length] for channel in channels]), _LOWEST_PLAYABLE_HZ


def spectrogram(
    samples: AnySignal,
    rate: float,
    *,
    start: float,
    end: float,
    columns: int,
    lowpass_hz: float | None = None,
    highpass_hz: float | None = None,
) -> Floats:
    """Return brightness from 0 to 1, (frequencies from 0 to TOP_HZ, at most `columns`), between two times in seconds.

    A faint murmur is far weaker than S1, and than the rumble at low frequencies, but stands above the quiet at its own
    pitch. So each frequency is drawn from its own quiet level upwards. The scale is set by the whole recording, so that
    it does not jump while one scrolls. The two cut-offs, in Hz, darken what the listening filters take away.
    """
    if len(samples) > LONG:  # the scale is then that of the view's surroundings; see also `long_media`
        begin = max(0, int(start) - _SURROUNDINGS_S)
        samples = samples[round(begin * rate) : round((end + _SURROUNDINGS_S) * rate)]
        start, end = start - begin, end - begin
    sound = resample(as_signal(samples, rate), rate, to_hz=SPECTROGRAM_HZ)
    sound = unit_peak(sound.astype(np.float32))
    if not sound.any():
        return np.zeros((1, 1))
    sound -= sound.mean()

    first = min(round(start * SPECTROGRAM_HZ), len(sound) - 1)
    power = power_between(sound, first, round(end * SPECTROGRAM_HZ), columns)
    return brightness_of(power, scale_of(sound), lowpass_hz, highpass_hz)


def brightness_of(power: Floats, scale: Floats, lowpass_hz: float | None, highpass_hz: float | None) -> Floats:
    """Return what `spectrogram` does, from `power_between` and `scale_of`."""
    level_db = _decibels(power)
    frequencies = np.arange(level_db.shape[1]) * SPECTROGRAM_HZ / _FFT_SIZE
    if lowpass_hz:
        level_db -= _filter_loss_db(frequencies / lowpass_hz)
    if highpass_hz:
        level_db -= _filter_loss_db(highpass_hz / np.maximum(frequencies, 1))
    black_db, white_db = scale
    return np.clip((level_db - black_db) / (white_db - black_db), 0, 1).T


def on_root_scale(brightness: Floats) -> Floats:
    """Return a spectrogram whose rows go with the square root of frequency, from BOTTOM_HZ to TOP_HZ.

    That gives half of its height to what is under 270 Hz, where faint murmurs are.
    """
    last_row = len(brightness) - 1
    positions = last_row * np.linspace(math.sqrt(BOTTOM_HZ / TOP_HZ), 1, len(brightness)) ** 2
    below = positions.astype(int)
    share_above = (positions - below)[:, None]
    return (1 - share_above) * brightness[below] + share_above * brightness[np.minimum(below + 1, last_row)]


def outline(samples: AnySignal, rate: float, *, points: int = 4000) -> tuple[Floats, Floats]:
    """Return at most `points` times, in seconds, and values that draw like the whole signal.

    The signal is cut into equal stretches, and each gives its lowest and its highest value.
    """
    if len(samples) > LONG:
        times, values = [], []
        for number, block in enumerate(blocks_of(samples)):
            own_times, own_values = outline(block, rate, points=max(2, points * len(block) // len(samples)))
            times.append(own_times + number * LONG / rate)
            values.append(own_values)
        return np.concatenate(times), np.concatenate(values)
    samples = as_signal(samples, rate)
    if len(samples) <= points:
        return np.arange(len(samples)) / rate, samples
    starts = equal_stretches(len(samples), points // 2)
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)])
    return np.repeat(starts / rate, 2), extremes.ravel()


def _full_scale(samples: Samples, rate: float, to_hz: int) -> Samples:
    sound = unit_peak(resample(samples - samples.mean(), rate, to_hz=to_hz))
    if not sound.any():
        return sound
    window_starts = equal_stretches(len(sound), math.ceil(len(sound) / (_BEAT_WINDOW_S * to_hz)))
    peaks = np.maximum.reduceat(np.abs(sound), window_starts)
    level = min(1.0, _HEADROOM * float(np.median(peaks[peaks > 1e-3])))  # silent stretches say nothing of the level
    return _PLAYBACK_PEAK * np.clip(sound / level, -1, 1)


def power_between(sound: Samples, first: int, last: int, columns: int) -> Floats:
    """Return the power from sample `first` to `last`, (at most `columns`, frequencies up to TOP_HZ)."""
    hop = int(np.clip((last - first) // columns, 1, _LONGEST_HOP))
    # The context before the view is a whole number of frames, so that dropping them leaves the view's first frame.
    context_frames = math.ceil(_CONTEXT / hop) if first >= _CONTEXT + hop else 0
    with_context = sound[first - context_frames * hop : last + _CONTEXT]
    power = power_frames(with_context, width=WINDOW, hop=hop, size=_FFT_SIZE)

    frames_in_view = max(1, round((last - first) / hop))
    power = power[context_frames : context_frames + frames_in_view, :N_ROWS]
    if len(power) > columns:  # each column shows its loudest frame, so that a click is not lost
        power = np.maximum.reduceat(power, equal_stretches(len(power), columns))
    return power


def scale_of(sound: Samples) -> Floats:
    """Return the levels in dB that are drawn black and white, (2, frequencies)."""
    power = power_frames(sound, width=WINDOW, hop=WINDOW, size=_FFT_SIZE)[:, :N_ROWS]
    power = power[:: math.ceil(len(power) / _FRAMES_FOR_SCALE)]
    quiet_db, loud_db = _decibels(np.quantile(power, [_QUIET_QUANTILE, 0.97], axis=0))  # a knock is briefer than 3%
    loudest_db = max(loud_db.max(), _decibels(power.max()) - 30)  # unless there is nothing else
    black_db = np.maximum(scipy.ndimage.uniform_filter1d(quiet_db, 9), loudest_db - _DEEPEST_DB)
    # White lies between the frequency's own loud level and the loudest of all, so that a sound keeps its pitch.
    white_db = 0.65 * scipy.ndimage.uniform_filter1d(loud_db, 9) + 0.35 * loudest_db + 3
    return np.array([black_db, black_db + np.clip(white_db - black_db, *_RANGE_DB)])


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(power + 1e-20)


def _filter_loss_db(beyond_cutoff: Floats) -> Floats:
    """Return what two Butterworth stages of the second order take away, at these multiples of their cut-off."""
    return 20 * np.log10(1 + beyond_cutoff**4)


def equal_stretches(length: int, count: int) -> np.ndarray:
    """Return where each of `count` nearly equal stretches of `length` items starts."""
    return np.arange(count) * length // count

"""What the editor is shown of a stored recording. For a long one, the work follows the view and not the length.

A long heart sound is reduced once, to a copy at 2 kHz and to the columns of a coarse spectrogram. Both are cached.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.long_signals import LONG, LongSignal
from pcgcore.signal.filters import resampled_blocks
from pcgcore.workspace.core.cache import cached, cached_long
from pcgcore.workspace.datasets import media
from pcgcore.workspace.datasets.media import N_ROWS, SPECTROGRAM_HZ
from pcgcore.workspace.datasets.recordings import Recording, open_signal

_MOST_SHOWN_SAMPLES = 64 * 10**6  # over all channels, since the browser holds them
_LOWEST_SHOWN_HZ = {"pcg": 250, "ecg": 125}
_SAMPLES_IN_COLUMN = 256  # of the coarse spectrogram, or a multiple of it that keeps to _MOST_COLUMNS
_MOST_COLUMNS = 100_000
_EXCERPTS_FOR_SCALE = 200


def is_long(recording: Recording) -> bool:
    """Return whether the editor fetches its sound and its pictures in ranges."""
    return recording.length > LONG


def shown_rates(recording: Recording) -> list[float]:
    """Return the rate in Hz at which each channel is drawn. Those that a browser could not hold are left off."""
    if not is_long(recording):
        return [channel.rate for channel in recording.channels]
    most_hz = _MOST_SHOWN_SAMPLES / (recording.length / recording.rate)  # for all the channels together
    rates: list[float] = []
    for channel in recording.channels:
        share = max(most_hz // len(recording.channels), _LOWEST_SHOWN_HZ[channel.kind])
        rate = min(channel.rate, SPECTROGRAM_HZ, share)
        if rates and sum(rates) + rate > most_hz:
            break
        rates.append(rate)
    return rates


def shown_blocks(recording: Recording, position: int) -> Iterator[Samples]:
    """Return a channel at its shown rate, as blocks."""
    to_hz = shown_rates(recording)[position]
    if position == 0 and recording.kind == "pcg" and is_long(recording):
        return resampled_blocks(_reduced_copy(recording), SPECTROGRAM_HZ, to_hz=to_hz)
    return resampled_blocks(open_signal(recording, position), recording.channels[position].rate, to_hz=to_hz)


def spectrogram_of(
    recording: Recording, *, start: float, end: float, columns: int, lowpass_hz: float | None, highpass_hz: float | None
) -> Floats:
    """As `media.spectrogram`, for a stored recording of any length."""
    if not is_long(recording):
        filters = {"lowpass_hz": lowpass_hz, "highpass_hz": highpass_hz}
        return media.spectrogram(recording.read(), recording.rate, start=start, end=end, columns=columns, **filters)
    sound = _reduced_copy(recording)
    first = min(round(start * SPECTROGRAM_HZ), len(sound) - 1)
    last = int(np.clip(round(end * SPECTROGRAM_HZ), first + 1, len(sound)))
    step = _SAMPLES_IN_COLUMN * math.ceil(len(sound) / _SAMPLES_IN_COLUMN / _MOST_COLUMNS)
    cache = recording._cache, recording._digest
    if last - first < min(step * columns, 4 * LONG):
        power = _power(sound, first, last, columns)
    else:
        coarse = cached_long(*cache, f"columns {recording.channels[0]}", partial(_coarse_columns, sound, step))
        power = coarse[first // step * N_ROWS : math.ceil(last / step) * N_ROWS].reshape(-1, N_ROWS)
        power = np.maximum.reduceat(power, media.equal_stretches(len(power), min(columns, len(power))))
    scale = cached(*cache, f"scale {recording.channels[0]}", partial(_scale, sound))
    return media.brightness_of(power, scale, lowpass_hz, highpass_hz)


def _reduced_copy(recording: Recording) -> LongSignal:
    def blocks() -> Iterator[Samples]:
        return resampled_blocks(open_signal(recording), recording.rate, to_hz=SPECTROGRAM_HZ)

    return cached_long(recording._cache, recording._digest, f"reduced {recording.channels[0]}", blocks)


def _power(sound: LongSignal, first: int, last: int, columns: int) -> Floats:
    begin = max(0, first - SPECTROGRAM_HZ)
    excerpt = sound[begin : last + SPECTROGRAM_HZ].astype(np.float32)
    return media.power_between(excerpt - excerpt.mean(), first - begin, last - begin, columns)


def _coarse_columns(sound: LongSignal, step: int) -> Iterator[Floats]:
    size = step * (LONG // 4 // step)
    for first in range(0, len(sound), size):
        last = min(first + size, len(sound))
        yield _power(sound, first, last, math.ceil((last - first) / step))


def _scale(sound: LongSignal) -> Floats:
    """Excerpts from all over the recording stand for the whole. Each holds whole windows, so no seam is heard."""
    excerpts = [
        sound[start : start + 20 * media.WINDOW] for start in media.equal_stretches(len(sound), _EXCERPTS_FOR_SCALE)
    ]
    return media.scale_of(np.concatenate([excerpt - excerpt.mean() for excerpt in excerpts]))

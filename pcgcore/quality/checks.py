"""Plain faults of a signal, each measured as a share from 0 to 1."""

from collections.abc import Sequence

import numpy as np
import scipy

from pcgcore.numerics.arrays import Ints, Samples, ratio, stretches
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.signal.filters import as_signal
from pcgcore.signal.spectra import power_frames
from pcgcore.spans import NOISE, Span

CHECKS = {
    "silence": "Share of the time with no signal",
    "dropouts": "Share of the time lost to sudden gaps",
    "clipping": "Share of the samples stuck at the recorder's limit",
    "hum": "Share of the power at 50 or 60 Hz and their harmonics",
    "voice": "Share of the time with a held pitch, as in speech or crying",
    "handling": "Share of the time with knocks far louder than the heart",
    "unmarked": "Share of the time in which no heartbeat could be followed",
}
_SOUND_RATE = 1000  # of the sounds that voice_share and handling_share take
_SHORTEST_FLAT_S = 0.05
_SHORTEST_SILENCE_S = 2
_SHORTEST_UNMARKED_S = 0.25


def flat_stretches(samples: Samples, rate: float) -> tuple[Ints, Ints]:
    """Return the silences and the dropouts, each as (n_stretches, 2): start and end in samples.

    A dropout cuts in while there is sound. Denoised recordings fade to exact zeros between beats, which is neither.
    """
    flat = stretches(samples[1:] == samples[:-1])
    flat = flat[flat[:, 1] - flat[:, 0] >= _SHORTEST_FLAT_S * rate]
    flat[:, 1] += 1  # n equal pairs are n + 1 samples
    if not len(flat):
        return flat, flat
    starts, ends = flat.T
    is_long = ends - starts >= _SHORTEST_SILENCE_S * rate

    look_back = max(2, round(0.01 * rate))
    is_inside = (starts >= look_back) & (ends < len(samples))
    just_before = samples[np.maximum(starts[:, None] - np.arange(1, look_back + 1), 0)]
    jumps = np.abs(just_before - samples[starts, None]).mean(axis=1)
    is_sudden = jumps > 0.02 * samples.std()
    return flat[is_long], flat[~is_long & is_inside & is_sudden]


def covered_share(intervals: Ints, length: int) -> float:
    """Return the share of `length` samples that lies in the (start, end) intervals, which must not overlap."""
    return float(np.diff(intervals).sum() / length)


def clipped_share(samples: Samples) -> float:
    """Return the share of the samples that are at the signal's highest or lowest value for a second time running."""
    lowest = samples.min()
    highest = samples.max()
    margin = 0.001 * (highest - lowest)
    at_limit = (samples >= highest - margin) | (samples <= lowest + margin)
    return np.count_nonzero(at_limit[1:] & at_limit[:-1]) / len(samples)


def hum_share(samples: Samples, rate: float, *, low_hz: float = 20.0) -> float:
    """Return the share of the power above `low_hz` that lies in the first three harmonics of 50 Hz, or of 60 Hz."""
    fft_size = scipy.fft.next_fast_len(len(samples), real=True)
    power = np.abs(scipy.fft.rfft(samples, fft_size)) ** 2
    bin_hz = rate / fft_size
    half_width = max(2, round(0.4 * fft_size / rate))  # 0.4 Hz, in bins

    def excess_power(hertz: float) -> float:
        """Return the power in a narrow line, less what its surroundings would put there."""
        centre = round(hertz / bin_hz)
        line = power[centre - half_width : centre + half_width + 1]
        surroundings = power[max(centre - 6 * half_width, 0) : centre + 6 * half_width + 1]
        # The power of noise in a bin is exponentially distributed, so its mean is its median over ln 2.
        background = (2 * half_width + 1) * np.median(surroundings) / np.log(2)
        return max(0.0, float(line.sum() - background))

    hum_power = 0.0
    for mains_hz in (50, 60):
        harmonics = [hertz for hertz in (mains_hz, 2 * mains_hz, 3 * mains_hz) if hertz < 0.48 * rate]
        hum_power = max(hum_power, sum(excess_power(hertz) for hertz in harmonics))
    total_power = float(power[round(low_hz / bin_hz) :].sum())
    return min(1.0, ratio(hum_power, total_power))


def voice_share(sound: Samples) -> float:
    """Return the share of the time in which a sound at 1 kHz holds a pitch.

    Heart sounds and most murmurs are broad. A voice stands in one narrow, audible line above 95 Hz.
    """
    power = power_frames(sound, width=128, hop=128)  # in bins of 7.8 Hz
    voice_band = power[:, 12:60]
    peak_bins = voice_band.argmax(axis=1)
    line_bins = np.clip(peak_bins[:, None] + np.arange(-1, 2), 0, voice_band.shape[1] - 1)
    line_power = np.take_along_axis(voice_band, line_bins, axis=1).sum(axis=1)
    mean_frame_power = power[:, 3:].sum(axis=1).mean()
    is_peak = peak_bins > 0  # a maximum at the band's lower edge is the flank of a heart sound
    is_audible = line_power > 0.1 * mean_frame_power
    is_narrow = line_power > 0.6 * voice_band.sum(axis=1)
    return float(np.mean(is_peak & is_audible & is_narrow))


def handling_share(sound: Samples) -> float:
    """Return the share of the seconds of a sound at 1 kHz whose peak is over three times the usual one."""
    peaks = np.maximum.reduceat(np.abs(sound), np.arange(0, len(sound), _SOUND_RATE))
    if not peaks.any():
        return 0.0
    usual_peak = np.median(peaks[peaks > 1e-3 * peaks.max()])  # silent seconds do not count
    return float(np.mean(peaks > 3 * usual_peak))


def bad_stretches(samples: AnySignal, rate: float, states: Sequence[Span]) -> list[Span]:
    """Return sorted noise spans over what should not be measured: silence, dropouts, and gaps between the states."""
    gap_starts = [0] + [span.end for span in states]
    gap_ends = [span.start for span in states] + [len(samples)]
    gaps = np.column_stack([gap_starts, gap_ends])
    long_gaps = gaps[gaps[:, 1] - gaps[:, 0] >= _SHORTEST_UNMARKED_S * rate]
    faults = [long_gaps]
    for part in parts_of(samples, rate) or [slice(0, len(samples))]:
        faults += [part.start + flat for flat in flat_stretches(as_signal(samples[part], rate), rate)]
    merged: list[Span] = []
    for start, end in sorted(np.concatenate(faults).tolist()):
        if merged and start <= merged[-1].end:
            previous = merged.pop()
            start = previous.start
            end = max(end, previous.end)
        merged.append(Span(start, end, NOISE, 1.0))
    return merged

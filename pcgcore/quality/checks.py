"""Plain faults of a signal, each measured as a share from 0 to 1."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from pcgcore.numerics.arrays import Ints, Samples, ratio, stretches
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


def flat_stretches(samples: Samples, rate: float) -> tuple[Ints, Ints]:
    """Return the (start, end) of silences and of dropouts.

    A dropout cuts in while there is sound. Denoised recordings fade to exact zeros between beats, which is neither.
    """
    flat = stretches(samples[1:] == samples[:-1])
    flat = flat[flat[:, 1] - flat[:, 0] >= 0.05 * rate] + (0, 1)
    if not len(flat):
        return flat, flat
    lead, spread = max(2, round(0.01 * rate)), samples.std()
    long = flat[:, 1] - flat[:, 0] >= 2 * rate
    inside = (flat[:, 0] >= lead) & (flat[:, 1] < len(samples))
    sudden = (
        np.abs(samples[np.maximum(flat[:, :1] - np.arange(1, lead + 1), 0)] - samples[flat[:, :1]]).mean(axis=1)
        > 0.02 * spread
    )
    return flat[long], flat[~long & inside & sudden]


def clipped_share(samples: Samples) -> float:
    low, high = samples.min(), samples.max()
    margin = 0.001 * (high - low)
    stuck = (samples >= high - margin) | (samples <= low + margin)
    return np.count_nonzero(stuck[1:] & stuck[:-1]) / len(samples)


def hum_share(samples: Samples, rate: float, *, low_hz: float = 20.0) -> float:
    size = fft.next_fast_len(len(samples), real=True)
    power = np.abs(fft.rfft(samples, size)) ** 2
    step, reach = rate / size, max(2, round(0.4 * size / rate))

    def excess(hertz: float) -> float:
        """The power in a narrow line, over that of its surroundings."""
        at = round(hertz / step)
        around = power[max(at - 6 * reach, 0) : at + 6 * reach + 1]
        return max(
            0.0, float(power[at - reach : at + reach + 1].sum() - (2 * reach + 1) * np.median(around) / np.log(2))
        )

    lines = max(sum(excess(k * mains) for k in (1, 2, 3) if k * mains < 0.48 * rate) for mains in (50, 60))
    return min(1.0, ratio(lines, float(power[round(low_hz / step) :].sum())))


def voice_share(sound: Samples) -> float:
    """At 1 kHz. Heart sounds and most murmurs are broad; a voice stands in one narrow, audible line above 95 Hz."""
    power = power_frames(sound, width=128, hop=128)
    upper = power[:, 12:60]
    top = upper.argmax(axis=1)[:, None]
    line = np.take_along_axis(upper, np.clip(top + np.arange(-1, 2), 0, upper.shape[1] - 1), axis=1).sum(axis=1)
    audible = line > 0.1 * power[:, 3:].sum(axis=1).mean()
    return float(np.mean((top[:, 0] > 0) & audible & (line > 0.6 * upper.sum(axis=1))))


def handling_share(sound: Samples) -> float:
    """At 1 kHz, over windows of a second."""
    peaks = np.maximum.reduceat(np.abs(sound), np.arange(0, len(sound), 1000))
    return float(np.mean(peaks > 3 * np.median(peaks[peaks > 1e-3 * peaks.max()]))) if peaks.any() else 0.0


def bad_stretches(samples: Samples, rate: float, states: Sequence[Span]) -> list[Span]:
    """Return what should not be measured: silence, dropouts, and what the segmenter left unmarked."""
    edges = np.array([0, *(edge for span in states for edge in (span.start, span.end)), len(samples)]).reshape(-1, 2)
    found = np.concatenate([edges[edges[:, 1] - edges[:, 0] >= 0.25 * rate], *flat_stretches(samples, rate)])
    merged: list[Span] = []
    for start, end in sorted(found.tolist()):
        if merged and start <= merged[-1].end:
            start, end = merged[-1].start, max(end, merged.pop().end)
        merged.append(Span(start, end, NOISE, 1.0))
    return merged

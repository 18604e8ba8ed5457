"""Synthetic sound for the screener's training, which teaches it to tell a loud murmur from noise."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from pcgcore.numerics.arrays import Samples
from pcgcore.signal.filters import bandpass
from pcgcore.signal.synthetic import band_noise
from pcgcore.spans import Span

# The states that a murmur fills. One that runs through a sound hides it.
_EXTENTS = (
    ("systole",),
    ("S1", "systole"),
    ("S1", "systole", "S2"),
    ("diastole",),
    ("systole", "diastole"),
)
_LOUDNESS = (0.4, 3.0)  # the murmur's RMS at its loudest, over that of S1 and S2


def with_murmur(samples: Samples, rate: float, states: Sequence[Span], rng: np.random.Generator) -> Samples:
    """Return a heart sound with a loud murmur of random timing, shape and pitch in each of its marked cycles."""
    extent = _EXTENTS[rng.integers(len(_EXTENTS))]
    shapes = {state: rng.uniform(0.1, 1, 3) for state in extent}  # the amplitude at its start, middle and end
    envelope = np.zeros(len(samples))
    in_sound = np.zeros(len(samples), dtype=bool)
    for span in states:
        stretch = slice(span.start, span.end)
        in_sound[stretch] = span.label in ("S1", "S2")
        if span.label in shapes:
            elapsed = np.linspace(0, 1, len(envelope[stretch]))
            envelope[stretch] = np.interp(elapsed, (0, 0.5, 1), shapes[span.label])
    if not in_sound.any() or not envelope.any():
        return samples
    envelope = uniform_filter1d(envelope / envelope.max(), round(0.04 * rate))

    highest_hz = 0.4 * rate
    level = bandpass(samples - samples.mean(), rate, low_hz=25, high_hz=min(400, highest_hz))[in_sound].std()
    loudness = np.exp(rng.uniform(*np.log(_LOUDNESS)))
    low_hz = min(np.exp(rng.uniform(np.log(30), np.log(150))), highest_hz / 2)
    murmur = band_noise(len(samples), rate, low_hz, low_hz * rng.uniform(2, 4), rng)
    return samples + level * loudness * envelope * murmur


def with_harsh_murmur(samples: Samples, rate: float, states: Sequence[Span], rng: np.random.Generator) -> Samples:
    """As `with_murmur`, but as in a very ill patient. S1 and S2 are softer, and no two beats are alike."""
    murmur = 2.2 * (with_murmur(samples, rate, states, rng) - samples)
    knots = np.arange(0, len(samples) + rate, 0.2 * rate)
    wavering = np.interp(np.arange(len(samples)), knots, rng.lognormal(0, 0.3, len(knots)))
    background = murmur.std() * rng.uniform(0.1, 0.8) * band_noise(len(samples), rate, 20, rng.uniform(60, 400), rng)
    return rng.uniform(0.2, 1) * samples + wavering * murmur + background


def with_rubbing(samples: Samples, rate: float, rng: np.random.Generator) -> Samples:
    """Return a heart sound under a far louder noise that swells and fades as a murmur does, but not with the beat."""
    knots = np.arange(0, len(samples) + rate, rng.uniform(0.08, 0.4) * rate)
    swell = np.interp(np.arange(len(samples)), knots, rng.exponential(size=len(knots)))
    low_hz = min(np.exp(rng.uniform(np.log(20), np.log(120))), 0.2 * rate)
    noise = band_noise(len(samples), rate, low_hz, low_hz * rng.uniform(3, 10), rng)
    return samples + 30 * samples.std() * swell * noise

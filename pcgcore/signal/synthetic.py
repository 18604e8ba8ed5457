"""Synthetic heart sounds and ECGs whose marks are known, for the demo, for tests and for checking saved models."""

from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.signal.filters import bandpass, unit_peak
from pcgcore.spans import STATES, Span

CONDITIONS = ("normal", "AS", "AR", "MS", "MR")
# Each wave of an ECG beat: its delay after the R peak and its width in seconds, and its height in mV.
_NORMAL_WAVES = ((-0.16, 0.025, 0.1), (0.0, 0.01, 1.0), (0.25, 0.05, 0.3))
_VENTRICULAR_WAVES = ((0.0, 0.025, -1.3), (0.25, 0.06, 0.3))


@dataclass(frozen=True)
class Heart:
    """What stays the same across the recordings of one synthetic patient."""

    condition: str = "normal"
    beats_per_minute: float = 72.0
    s1_hz: float = 50.0
    s2_hz: float = 75.0
    s2_level: float = 0.8
    murmur_level: float = 0.25
    murmur_pitch: float = 1.0
    irregularity: float = 0.03


def synthesise(
    heart: Heart, *, seconds: float, rate: float, rng: np.random.Generator, noise: float = 0.01
) -> tuple[Samples, list[Span]]:
    """Return a recording and its true states. `noise` is the background's RMS, relative to S1's peak."""
    length = round(seconds * rate)
    lead = round(rate * 60 / heart.beats_per_minute * rng.uniform(0.55, 0.9))
    sound = np.zeros(lead + length + round(6 * rate))
    spans, at = [], 0
    while at < lead + length:
        for state, piece in zip(STATES, _cycle(heart, rate, rng), strict=True):
            sound[at : at + len(piece)] = piece
            start, end = max(at - lead, 0), min(at + len(piece) - lead, length)
            if start < end:
                spans.append(Span(start, end, state))
            at += len(piece)
    breathing = 1 + 0.12 * np.sin(2 * np.pi * 0.25 * np.arange(length) / rate + rng.uniform(0, 2 * np.pi))
    background = band_noise(length, rate, 15, 90, rng) + 0.3 * rng.standard_normal(length)
    return 0.7 * unit_peak(sound[lead : lead + length] * breathing + noise * background), spans


def synthesise_ecg(*, seconds: int, rate: float, rng: np.random.Generator) -> tuple[Samples, Ints]:
    """Return an ECG in mV with an irregular rhythm, in which every fifth beat is wide and inverted, and its R peaks."""
    time = np.arange(round(seconds * rate)) / rate
    beats = np.cumsum(rng.uniform(0.6, 1.0, 2 * seconds))
    beats = beats[beats < seconds - 0.5]
    signal = 0.3 * np.sin(time) + 0.01 * rng.standard_normal(len(time))
    for number, at in enumerate(beats):
        for delay, width, height in _VENTRICULAR_WAVES if number % 5 == 4 else _NORMAL_WAVES:
            signal += height * np.exp(-0.5 * ((time - at - delay) / width) ** 2)
    return signal, np.rint(beats * rate).astype(int)


def band_noise(length: int, rate: float, low_hz: float, high_hz: float, rng: np.random.Generator) -> Samples:
    """Gaussian noise of unit RMS within a band."""
    white = rng.standard_normal(length + 400)
    noise = bandpass(white, rate, low_hz=low_hz, high_hz=min(high_hz, 0.45 * rate), order=2)[200:-200]
    return noise / noise.std()


def _cycle(heart: Heart, rate: float, rng: np.random.Generator) -> list[Samples]:
    usual = 60 / heart.beats_per_minute
    period = usual * float(np.clip(1 + heart.irregularity * rng.standard_normal(), 0.65, 1.5))
    interval = min(0.36 * usual**0.5, 0.5 * usual)  # S1 to S2, which shortens with the rate
    s1, s2 = min(0.12, 0.5 * interval), min(0.09, 0.4 * interval)
    lengths = [round(rate * max(seconds, 0.03)) for seconds in (s1, interval - s1, s2, period - interval - s2)]
    systole, diastole = np.zeros(lengths[1]), np.zeros(lengths[3])
    if heart.condition != "normal":
        phase = systole if heart.condition in ("AS", "MR") else diastole
        shape, low_hz, high_hz = _murmur(heart.condition, np.linspace(0, 1, len(phase)))
        noise = band_noise(len(phase), rate, low_hz * heart.murmur_pitch, high_hz * heart.murmur_pitch, rng)
        phase += 0.5 * heart.murmur_level * shape * noise
    first, second = _sound(lengths[0], rate, heart.s1_hz, rng), _sound(lengths[2], rate, heart.s2_hz, rng)
    return [first, systole, heart.s2_level * second, diastole]


def _murmur(condition: str, time: Floats) -> tuple[Floats, float, float]:
    """Return the loudness over the phase, and the band in Hz."""
    fade = np.minimum(1, 20 * np.minimum(time, 1 - time))
    return {
        "AS": (1.4 * np.sin(np.pi * time) ** 2, 90, 280),  # crescendo-decrescendo
        "MR": (0.8 * fade, 130, 380),  # holosystolic
        "AR": (fade * np.exp(-2.5 * time), 150, 400),  # early, fading
        "MS": (fade * (np.exp(-(((time - 0.4) / 0.22) ** 2)) + time**6), 45, 130),  # rumble, presystolic rise
    }[condition]


def _sound(length: int, rate: float, hertz: float, rng: np.random.Generator) -> Samples:
    """Two valves closing a moment apart, each a falling tone."""
    place, time = np.linspace(0, 1, length), np.arange(length) / rate
    sound = np.zeros(length)
    for centre, level, pitch in ((0.42, 1.0, 1.0), (0.58, 0.55, 1.5), (0.4, 0.15, 2.8)):
        tone = np.sin(2 * np.pi * hertz * pitch * time * (1.15 - 0.2 * place) + rng.normal(0, 0.3))
        sound += level * tone * np.exp(-(((place - centre) / 0.2) ** 2))
    return unit_peak(sound * np.sin(np.pi * place) ** 0.5) * rng.uniform(0.88, 1.0)

"""Synthetic heart sounds and ECGs whose marks are known, for the demo, for tests and for checking saved models."""

from dataclasses import dataclass

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.signal.filters import bandpass, unit_peak
from pcgcore.spans import STATES, Span

CONDITIONS = ("normal", "AS", "AR", "MS", "MR")
_SYSTOLIC_MURMURS = ("AS", "MR")
# Each wave of an ECG beat: its delay after the R peak and its width in seconds, and its height in mV.
_NORMAL_WAVES = ((-0.16, 0.025, 0.1), (0.0, 0.01, 1.0), (0.25, 0.05, 0.3))
_VENTRICULAR_WAVES = ((0.0, 0.025, -1.3), (0.25, 0.06, 0.3))
# Each tone of a heart sound: its centre as a share of the sound's length, its level, and its relative pitch.
_TONES = ((0.42, 1.0, 1.0), (0.58, 0.55, 1.5), (0.4, 0.15, 2.8))


@dataclass(frozen=True)
class Heart:
    """What stays the same across the recordings of one synthetic patient."""

    condition: str = "normal"  # one of CONDITIONS: aortic or mitral stenosis or regurgitation
    beats_per_minute: float = 72.0
    s1_hz: float = 50.0
    s2_hz: float = 75.0
    s2_level: float = 0.8  # relative to S1
    murmur_level: float = 0.25
    murmur_pitch: float = 1.0  # a factor on the murmur's usual band
    irregularity: float = 0.03  # the standard deviation of a cycle's length, as a share of the usual length


def synthesise(
    heart: Heart, *, seconds: float, rate: float, rng: np.random.Generator, noise: float = 0.01
) -> tuple[Samples, list[Span]]:
    """Return a recording, (n_samples,), and its true states. `noise` is the background's RMS, relative to S1's peak."""
    length = round(seconds * rate)
    # Most of the first cycle is skipped, so that the recording begins between two beats.
    skipped = round(rate * 60 / heart.beats_per_minute * rng.uniform(0.55, 0.9))
    sound = np.zeros(skipped + length + round(6 * rate))  # with room for the last cycle to finish
    spans = []
    position = 0
    while position < skipped + length:
        for state, piece in zip(STATES, _cycle(heart, rate, rng), strict=True):
            sound[position : position + len(piece)] = piece
            start = max(position - skipped, 0)
            end = min(position + len(piece) - skipped, length)
            if start < end:
                spans.append(Span(start, end, state))
            position += len(piece)
    breathing_phase = 2 * np.pi * 0.25 * np.arange(length) / rate + rng.uniform(0, 2 * np.pi)
    breathing = 1 + 0.12 * np.sin(breathing_phase)
    background = band_noise(length, rate, 15, 90, rng) + 0.3 * rng.standard_normal(length)
    recording = sound[skipped : skipped + length] * breathing + noise * background
    return 0.7 * unit_peak(recording), spans


def synthesise_ecg(*, seconds: int, rate: float, rng: np.random.Generator) -> tuple[Samples, Ints]:
    """Return an ECG in mV, (n_samples,), and the sample numbers of its R peaks.

    The rhythm is irregular, and every fifth beat is wide and inverted.
    """
    time = np.arange(round(seconds * rate)) / rate
    beat_times = np.cumsum(rng.uniform(0.6, 1.0, 2 * seconds))
    beat_times = beat_times[beat_times < seconds - 0.5]
    signal = 0.3 * np.sin(time) + 0.01 * rng.standard_normal(len(time))  # baseline wander and noise
    for number, beat_time in enumerate(beat_times, start=1):
        waves = _VENTRICULAR_WAVES if number % 5 == 0 else _NORMAL_WAVES
        for delay, width, height in waves:
            signal += height * np.exp(-0.5 * ((time - beat_time - delay) / width) ** 2)
    return signal, np.rint(beat_times * rate).astype(int)


def band_noise(length: int, rate: float, low_hz: float, high_hz: float, rng: np.random.Generator) -> Samples:
    """Return Gaussian noise of unit RMS within a band, (length,)."""
    margin = 200  # samples at each end, in which the filter settles
    white = rng.standard_normal(length + 2 * margin)
    noise = bandpass(white, rate, low_hz=low_hz, high_hz=min(high_hz, 0.45 * rate), order=2)[margin:-margin]
    return noise / noise.std()


def _cycle(heart: Heart, rate: float, rng: np.random.Generator) -> list[Samples]:
    """Return the sound of one cycle's S1, systole, S2 and diastole."""
    usual_cycle_s = 60 / heart.beats_per_minute
    cycle_s = usual_cycle_s * float(np.clip(1 + heart.irregularity * rng.standard_normal(), 0.65, 1.5))
    s1_to_s2_s = min(0.36 * usual_cycle_s**0.5, 0.5 * usual_cycle_s)  # it shortens as the heart rate rises
    s1_s = min(0.12, 0.5 * s1_to_s2_s)
    s2_s = min(0.09, 0.4 * s1_to_s2_s)

    def length_of(seconds: float) -> int:
        return round(rate * max(seconds, 0.03))

    systole = np.zeros(length_of(s1_to_s2_s - s1_s))
    diastole = np.zeros(length_of(cycle_s - s1_to_s2_s - s2_s))
    if heart.condition in _SYSTOLIC_MURMURS:
        systole += _murmur(heart, len(systole), rate, rng)
    elif heart.condition != "normal":
        diastole += _murmur(heart, len(diastole), rate, rng)
    s1 = _heart_sound(length_of(s1_s), rate, heart.s1_hz, rng)
    s2 = _heart_sound(length_of(s2_s), rate, heart.s2_hz, rng)
    return [s1, systole, heart.s2_level * s2, diastole]


def _murmur(heart: Heart, length: int, rate: float, rng: np.random.Generator) -> Samples:
    loudness, low_hz, high_hz = _murmur_shape(heart.condition, np.linspace(0, 1, length))
    noise = band_noise(length, rate, low_hz * heart.murmur_pitch, high_hz * heart.murmur_pitch, rng)
    return 0.5 * heart.murmur_level * loudness * noise


def _murmur_shape(condition: str, elapsed: Floats) -> tuple[Floats, float, float]:
    """Return the loudness at each `elapsed` share of the phase, and the murmur's band in Hz."""
    fade = np.minimum(1, 20 * np.minimum(elapsed, 1 - elapsed))
    if condition == "AS":  # crescendo-decrescendo
        return 1.4 * np.sin(np.pi * elapsed) ** 2, 90, 280
    if condition == "MR":  # holosystolic
        return 0.8 * fade, 130, 380
    if condition == "AR":  # early diastolic, and fading
        return fade * np.exp(-2.5 * elapsed), 150, 400
    if condition == "MS":
        rumble = np.exp(-(((elapsed - 0.4) / 0.22) ** 2))
        presystolic_rise = elapsed**6
        return fade * (rumble + presystolic_rise), 45, 130
    raise KeyError(condition)


def _heart_sound(length: int, rate: float, hertz: float, rng: np.random.Generator) -> Samples:
    """Return the sound of two valves that close a moment apart, each as a falling tone."""
    elapsed = np.linspace(0, 1, length)
    time = np.arange(length) / rate
    falling = 1.15 - 0.2 * elapsed
    sound = np.zeros(length)
    for centre, level, pitch in _TONES:
        tone = np.sin(2 * np.pi * hertz * pitch * time * falling + rng.normal(0, 0.3))
        sound += level * tone * np.exp(-(((elapsed - centre) / 0.2) ** 2))
    taper = np.sin(np.pi * elapsed) ** 0.5
    return unit_peak(sound * taper) * rng.uniform(0.88, 1.0)

"""Murmurs, noise, voices and knocks, added at random to the segmenter's training clips.

The shipped weights can be reproduced only while the random numbers are drawn in this order.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d, uniform_filter1d

from pcgcore.numerics.arrays import Ints, Samples
from pcgcore.segmentation.bands import RATE
from pcgcore.segmentation.frames import DIASTOLE, SYSTOLE, UNMARKED, elapsed_shares, run_starts
from pcgcore.spans import STATES

_STOCK_LENGTH = 2**15  # samples in each noise and voice from which excerpts are taken
# Each kind of murmur: its phase, and its amplitude at even steps through that phase.
_MURMURS = (
    (SYSTOLE, (1, 1, 1, 1, 1)),  # regurgitation
    (SYSTOLE, (0.4, 1, 0.9, 0.4, 0.05)),  # ejection
    (SYSTOLE, (0.2, 0.7, 1, 0.7, 0.2)),  # ejection through a tight valve, which peaks later
    (SYSTOLE, (0, 0, 0.6, 1, 1)),  # prolapse
    (DIASTOLE, (1, 0.6, 0.3, 0.1, 0)),  # aortic regurgitation
    (DIASTOLE, (1, 0.8, 0.5, 0, 0)),  # the same when it is acute, and so ends early
    (DIASTOLE, (0, 0.7, 0.4, 0.4, 1)),  # mitral stenosis
    (DIASTOLE, (0, 0.7, 1, 0.5, 0)),  # the same, without the atrium's beat
    (DIASTOLE, (0, 1, 0.8, 0, 0)),  # the same when it is mild, and so ends early
    (DIASTOLE, (0, 0, 0, 0.6, 1)),  # presystolic
)


class Disturbances:
    """A stock of noises and voices, and the ways of adding them to a sound at the working rate."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._noises = [_coloured_noise(rng) for _ in range(120)]
        self._voices = [_voice(rng) for _ in range(30)]
        self._tones = [_musical_tone(rng) for _ in range(15)]

    def add_to(self, sound: Samples, marks: Ints) -> tuple[Samples, Ints]:
        """Return the disturbed sound, and for each sample 1 if the heart is buried there, or else 0.

        `marks` holds each sample's state. `sound` itself may be changed.
        """
        rng = self._rng
        # The level is taken from the slope, so that low rumble does not count.
        level = float(np.diff(sound).std()) * 3 + 1e-9
        buried = np.zeros(len(sound), np.int8)
        if rng.random() < 0.2:
            sound = self._with_extra_sound(sound, marks)
        if rng.random() < 0.3 and (marks != UNMARKED).mean() > 0.8:
            return self._as_if_for_teaching(sound, marks), buried
        if rng.random() < 0.25:
            sound = self._with_murmur(sound, marks, level)
        if rng.random() < 0.35:
            sound = sound + self._background(len(sound), level)
        if rng.random() < 0.25:
            for _ in range(rng.integers(1, 6)):
                self._add_knock(sound, level)
        if rng.random() < 0.1:
            stretch = self._bury_a_stretch(sound, level)
            buried[stretch] = 1
        if rng.random() < 0.05:  # the recorder clips
            limit = np.float64(rng.uniform(1, 4)) * (sound.std() + 1e-9)
            sound = np.clip(sound, -limit, limit)
        return sound.astype(np.float32), buried

    def _with_murmur(self, sound: Samples, marks: Ints, level: float) -> Samples:
        """Add a murmur, which may be far louder than S1 and S2. The diseased valve may also close more softly."""
        rng = self._rng
        phase, envelope = self._murmur_envelope(marks)
        stock = self._tones if rng.random() < 0.15 else self._noises
        gain = level * np.exp(rng.uniform(-1.5, 1.5))
        if phase == SYSTOLE and rng.random() < 0.5:
            softened = marks == STATES.index(rng.choice(["S1", "S2"]))
            sound = sound * (1 - rng.uniform(0.4, 0.95) * uniform_filter1d(softened.astype(np.float32), 20))
        return sound + gain * envelope * self._excerpt(stock, len(marks))

    def _murmur_envelope(self, marks: Ints) -> tuple[int, Samples]:
        """Return the phase of a random murmur, and its amplitude at each sample."""
        rng = self._rng
        phase, loudness = _MURMURS[rng.integers(len(_MURMURS))]
        envelope = np.interp(elapsed_shares(marks), np.linspace(0, 1, len(loudness)), loudness) * (marks == phase)
        envelope = uniform_filter1d(envelope, int(rng.integers(20, 90)))  # it rises and fades
        if loudness[0] and rng.random() < 0.4:  # it starts with the sound before it, as regurgitation does
            envelope = np.maximum(envelope, np.roll(envelope, -int(rng.integers(20, 90))))
        return phase, envelope

    def _with_extra_sound(self, sound: Samples, marks: Ints) -> Samples:
        """Add S3, S4 or a click to each cycle. Only its place in the cycle tells it from S1 and S2."""
        rng = self._rng
        starts = run_starts(marks)
        ends = np.append(starts[1:], len(marks))
        kind = rng.choice(["S3", "S4", "click"], p=[0.4, 0.4, 0.2])
        in_phase = marks[starts] == (SYSTOLE if kind == "click" else DIASTOLE)
        starts, ends = starts[in_phase], ends[in_phase]
        if kind == "click":
            positions = starts + rng.uniform(0.1, 0.7) * (ends - starts)
            milliseconds, pitch_hz = rng.integers(15, 35), rng.uniform(100, 350)
        else:
            gaps = np.minimum(rng.uniform(20, 130), (ends - starts) / 2)
            positions = starts + gaps if kind == "S3" else ends - 0.6 * gaps
            milliseconds, pitch_hz = rng.integers(40, 80), np.exp(rng.uniform(np.log(25), np.log(110)))
        thud = np.hanning(milliseconds) * np.sin(2 * np.pi * pitch_hz * np.arange(milliseconds) / RATE)
        at_sound = np.zeros(len(sound))
        at_sound[positions.astype(int).clip(0, len(sound) - 1)] = 1
        gain = np.quantile(np.abs(sound), 0.98) * np.exp(rng.uniform(-1.8, 0.3))
        return sound + gain * convolve1d(at_sound, thud, mode="constant")

    def _as_if_for_teaching(self, sound: Samples, marks: Ints) -> Samples:
        """Silence the gaps and put a murmur as loud as S1 into one, as a manikin or an edited recording has it."""
        rng = self._rng
        in_sound = np.isin(marks, (STATES.index("S1"), STATES.index("S2")))
        sound = sound * (uniform_filter1d(in_sound.astype(np.float32), 15) + 10 ** rng.uniform(-3, -0.7))
        noise = self._excerpt(self._noises, len(marks))
        if rng.random() < 0.6:  # through a small loudspeaker, S1 and S2 are alike, and have the murmur's pitch
            sound = noise * (self._thuds(marks, "S1") + self._thuds(marks, "S2") + 10 ** rng.uniform(-3.5, -1.5))
        loudness = np.sqrt(uniform_filter1d(sound**2, 25).clip(0))
        if rng.random() < 0.2:  # the beat is then all that there is
            return sound.astype(np.float32)
        if rng.random() < 0.15:  # a continuous murmur, which swells towards S2
            least = rng.uniform(0.05, 0.35)
            envelope: Samples = np.interp(marks + elapsed_shares(marks), (0, 2, 3, 4), (least, 1, 1, least))
        else:
            _, envelope = self._murmur_envelope(marks)
        gain = np.quantile(loudness, 0.95) * np.exp(rng.uniform(-1.8, 1))
        return (sound + gain * envelope * noise).astype(np.float32)

    def _thuds(self, marks: Ints, state: str) -> Samples:
        """Return an amplitude that swells and fades once in the middle of each S1, or of each S2."""
        starts = run_starts(marks)
        middles = (starts + np.append(starts[1:], len(marks))) // 2
        at_sound = np.zeros(len(marks))
        at_sound[middles[marks[starts] == STATES.index(state)]] = self._rng.uniform(0.5, 1)
        return convolve1d(at_sound, np.hanning(self._rng.integers(45, 130)), mode="constant")

    def _background(self, length: int, level: float) -> Samples:
        stock = self._voices if self._rng.random() < 0.2 else self._noises
        gain = level * np.exp(self._rng.uniform(-3.5, -0.5))
        return gain * self._excerpt(stock, length)

    def _add_knock(self, sound: Samples, level: float) -> None:
        start = int(self._rng.integers(len(sound)))
        length = min(int(self._rng.integers(15, 200)), len(sound) - start)
        knock = self._excerpt(self._noises, length)
        gain = level * np.exp(self._rng.uniform(0, 2.2))
        sound[start : start + length] += gain * knock * np.hanning(length)

    def _bury_a_stretch(self, sound: Samples, level: float) -> slice:
        """Replace or drown up to six seconds of the sound, in place, and return where."""
        rng = self._rng
        start = rng.integers(-len(sound) // 2, len(sound))  # it may have begun before the clip
        end = start + rng.integers(RATE * 2 // 3, RATE * 6)
        stretch = slice(max(start, 0), max(end, 1))
        stock = self._voices if rng.random() < 0.3 else self._noises
        noise = self._excerpt(stock, len(sound[stretch]))
        if rng.random() < 0.5:  # its loudness wavers
            knots = np.arange(0, 7 * RATE, 100)
            noise = noise * np.interp(np.arange(len(noise)), knots, rng.lognormal(0, 0.6, len(knots)))
        if rng.random() < 0.5:  # the stethoscope is off the chest
            sound[stretch] = level * np.exp(rng.uniform(-6, 1)) * noise
        else:
            drowning_level = 3 * max(level, float(sound.std()))
            sound[stretch] += drowning_level * np.exp(rng.uniform(0, 1.5)) * noise
        return stretch

    def _excerpt(self, stock: list[Samples], length: int) -> Samples:
        whole = stock[self._rng.integers(len(stock))]
        start = self._rng.integers(len(whole) - length)
        return whole[start : start + length]


def _coloured_noise(rng: np.random.Generator) -> Samples:
    """Return noise of unit RMS whose spectrum is a bell of random centre and width, on a scale of octaves."""
    centre_hz = np.exp(rng.uniform(np.log(35), np.log(350)))
    width_octaves = rng.uniform(0.4, 2.5)
    hertz = fft.rfftfreq(_STOCK_LENGTH, 1 / RATE) + 1  # 0 Hz has no logarithm
    distance = np.log2(hertz / centre_hz) / width_octaves
    white_spectrum = fft.rfft(rng.standard_normal(_STOCK_LENGTH))
    noise = fft.irfft(white_spectrum * np.exp(-0.5 * distance**2))
    return (noise / noise.std()).astype(np.float32)


def _musical_tone(rng: np.random.Generator) -> Samples:
    """Return a buzz of unit RMS, as of a musical murmur."""
    pitch_hz = rng.uniform(70, 220) + uniform_filter1d(rng.normal(0, 60, _STOCK_LENGTH), 60)
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE
    tone = np.sin(phase) + rng.random() * np.sin(2 * phase)
    return (tone / tone.std()).astype(np.float32)


def _voice(rng: np.random.Generator) -> Samples:
    """Return syllables on a wandering pitch, at unit RMS: speech or crying as a stethoscope picks it up."""
    time = np.arange(_STOCK_LENGTH)
    usual_pitch_hz = rng.uniform(100, 380)
    pitch_knots = time[::200]
    pitch_hz = usual_pitch_hz * np.interp(time, pitch_knots, rng.lognormal(0, 0.08, len(pitch_knots)))
    tones = np.zeros(_STOCK_LENGTH)
    for harmonic in range(1, 5):
        tone = np.sin(2 * np.pi * harmonic * np.cumsum(pitch_hz) / RATE)
        below_nyquist = harmonic * pitch_hz < 480
        tones += np.where(below_nyquist, tone, 0) / harmonic
    syllable_knots = time[::120]
    syllable_levels = np.maximum(rng.normal(0.4, 0.7, len(syllable_knots)), 0)
    voice = tones * np.interp(time, syllable_knots, syllable_levels)
    return (voice / voice.std()).astype(np.float32)

"""Training clips for the segmenter: real recordings, changed into hearts and rooms that the data lack."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import lfilter

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.segmentation.bands import HOP, RATE, band_powers, network_inputs
from pcgcore.segmentation.frames import UNMARKED

NOISY = 4  # beside the states 0 to 3, and UNMARKED


@dataclass(frozen=True)
class Lesson:
    """A recording at the working rate, with a mark for each sample."""

    sound: Samples
    marks: Ints
    marked: Ints  # positions to centre a clip on


class Clips:
    def __init__(self, lessons: list[Lesson], shares: Floats, rng: np.random.Generator) -> None:
        self.lessons, self.rng, self._cumulative = lessons, rng, np.cumsum(shares / shares.sum())
        self._noises = [self._coloured_noise() for _ in range(120)]
        self._voices = [self._voice() for _ in range(30)]

    def batch(self, count: int, frames: int) -> tuple[Floats, Ints, Ints]:
        """Return the network's inputs, and the state and noise targets; a negative target is unknown."""
        inputs, marks, buried = (
            np.stack(part) for part in zip(*(self._clip(frames) for _ in range(count)), strict=True)
        )
        noise = np.where((marks == NOISY) | (buried > 0), 1, np.where((marks == UNMARKED) | (buried < 0), -1, 0))
        return inputs, np.where(marks == NOISY, UNMARKED, marks), noise

    def _clip(self, frames: int) -> tuple[Floats, Ints, Ints]:
        rng = self.rng
        lesson = self.lessons[min(int(np.searchsorted(self._cumulative, rng.random())), len(self.lessons) - 1)]
        reshaped = rng.random() < 0.35
        count = (2 * frames if reshaped else frames) * HOP
        speed = np.exp(rng.normal(0, 0.1))  # changes the pitch too
        room = len(lesson.sound) - 2 - count * speed
        first = np.clip(rng.choice(lesson.marked) - count * speed / 2, 0, max(room, 0))
        places = first + speed * np.arange(count)
        inside = places < len(lesson.sound) - 1
        below = np.minimum(places, len(lesson.sound) - 2).astype(np.int32)
        part = (places - below).astype(np.float32) * inside
        sound = (lesson.sound[below] * (1 - part) + lesson.sound[below + 1] * part)[: max(inside.sum(), HOP)]
        marks = lesson.marks[below[: len(sound)]]
        sound, buried = self._disturbed(sound, marks) if rng.random() < 0.5 else (sound, np.zeros(len(sound), np.int8))
        powers = band_powers(sound[: len(sound) // HOP * HOP])
        marks, buried = marks[HOP // 2 :: HOP][: len(powers)], buried[HOP // 2 :: HOP][: len(powers)]
        order = (self._new_rhythm(marks) if reshaped else np.arange(len(powers)))[:frames]
        powers = powers[order] * np.exp(np.cumsum(rng.normal(0, 0.4, powers.shape[1]))).astype(np.float32)
        lacking = (0, frames - len(order))
        return (
            np.pad(network_inputs(powers), (lacking, (0, 0))),
            np.pad(marks[order], lacking, constant_values=UNMARKED),
            np.pad(buried[order], lacking),
        )

    def _new_rhythm(self, marks: Ints) -> Ints:
        """Pick frames so that the heart is much faster, much slower or irregular. Diastole gives the most."""
        rng, kind = self.rng, self.rng.integers(3)
        pace = (rng.uniform(1.0, 1.6), rng.uniform(0.8, 1.0), 1.0)[kind]
        stretch = (rng.uniform(0.6, 1.0) / pace, rng.uniform(1.0, 2.6), 1.0)[kind]
        starts = np.flatnonzero(np.diff(marks, prepend=-9))
        pieces = []
        for start, end in zip(starts, [*starts[1:], len(marks)], strict=True):
            factor = stretch * np.exp(rng.normal(0, 0.4 if kind == 2 else 0.05)) if marks[start] == 3 else 1 / pace
            wanted = max(round(min((end - start) * factor, max(85, end - start))), min(2, end - start))
            picked = start + ((np.arange(wanted) + 0.5) * (end - start) / wanted).astype(int)
            if marks[start] == 3 and wanted > end - start > 5:  # go to and fro in its middle, or it would sound smeared
                extra = rng.integers(start + (end - start) // 3, end - (end - start) // 4, wanted - (end - start))
                picked = np.concatenate(
                    [np.arange(start, (start + end) // 2), extra, np.arange((start + end) // 2, end)]
                )
            pieces.append(picked)
        return np.concatenate(pieces)

    def _disturbed(self, sound: Samples, marks: Ints) -> tuple[Samples, Ints]:
        """Add murmurs and noise. Also say where the heart is buried (1), or may be (-1)."""
        rng, count = self.rng, len(sound)
        level = float(np.diff(sound).std()) * 3 + 1e-9
        buried = np.zeros(count, np.int8)
        if rng.random() < 0.2:
            phase = (marks == (1 if rng.random() < 0.7 else 3)).astype(np.float32)
            shape = lfilter([0.03], [1, -0.97], phase).astype(np.float32)
            sound = sound + level * np.exp(rng.uniform(-1.5, 0.7)) * shape * self._piece(self._noises, count)
        if rng.random() < 0.35:
            kinds = self._voices if rng.random() < 0.2 else self._noises
            sound = sound + level * np.exp(rng.uniform(-3.5, -0.5)) * self._piece(kinds, count)
        for _ in range(rng.integers(1, 6) if rng.random() < 0.25 else 0):  # knocks
            at = int(rng.integers(count))
            knock = self._piece(self._noises, min(int(rng.integers(15, 200)), count - at))
            sound[at : at + len(knock)] += level * np.exp(rng.uniform(0, 2.2)) * knock * np.hanning(len(knock))
        if rng.random() < 0.1:
            start = rng.integers(-count // 2, count)
            stretch = slice(max(start, 0), max(start + rng.integers(RATE * 2 // 3, RATE * 6), 1))
            other = self._piece(self._voices if rng.random() < 0.3 else self._noises, len(sound[stretch]))
            if rng.random() < 0.5:
                other = other * np.interp(np.arange(len(other)), np.arange(0, 7 * RATE, 100), rng.lognormal(0, 0.6, 70))
            if rng.random() < 0.5:  # the stethoscope is off the chest
                sound[stretch] = level * np.exp(rng.uniform(-6, 1)) * other
            else:
                sound[stretch] += 3 * max(level, float(sound.std())) * np.exp(rng.uniform(0, 1.5)) * other
            buried[stretch] = 1
        if rng.random() < 0.05:
            sound = np.clip(sound, *np.array([-1, 1]) * rng.uniform(1, 4) * (sound.std() + 1e-9))
        return sound.astype(np.float32), buried

    def _piece(self, kinds: list[Samples], count: int) -> Samples:
        whole = kinds[self.rng.integers(len(kinds))]
        start = self.rng.integers(len(whole) - count)
        return whole[start : start + count]

    def _coloured_noise(self) -> Samples:
        hertz = fft.rfftfreq(1 << 15, 1 / RATE) + 1
        octaves = np.log2(hertz / np.exp(self.rng.uniform(np.log(35), np.log(350)))) / self.rng.uniform(0.4, 2.5)
        noise = fft.irfft(fft.rfft(self.rng.standard_normal(1 << 15)) * np.exp(-0.5 * octaves**2))
        return (noise / noise.std()).astype(np.float32)

    def _voice(self) -> Samples:
        """Syllables on a wandering pitch: speech or crying as a stethoscope hears it."""
        rng, time = self.rng, np.arange(1 << 15)
        pitch = rng.uniform(100, 380) * np.interp(time, time[::200], rng.lognormal(0, 0.08, len(time[::200])))
        tones = sum(np.sin(2 * np.pi * k * np.cumsum(pitch) / RATE) * (k * pitch < 480) / k for k in range(1, 5))
        voice = tones * np.interp(time, time[::120], np.maximum(rng.normal(0.4, 0.7, len(time[::120])), 0))
        return (voice / voice.std()).astype(np.float32)

"""Training clips for the segmenter: real recordings, changed into hearts and rooms that the data lack.

The shipped weights can be reproduced only while the random numbers are drawn in this order.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.segmentation.bands import HOP, band_powers, network_inputs
from pcgcore.segmentation.disturbances import Disturbances
from pcgcore.segmentation.frames import DIASTOLE, UNMARKED, run_starts

NOISY = 4  # a mark, beside the states 0 to 3 and UNMARKED
_LONGEST_STRETCHED = 85  # frames; no state is made longer than this


@dataclass(frozen=True)
class MarkedSound:
    """A recording at the working rate, with a mark for each sample."""

    sound: Samples
    marks: Ints
    clip_centres: Ints  # marked samples on which a clip may be centred


class Batch(NamedTuple):
    """Clips and their targets. A negative target is unknown."""

    inputs: Floats  # (n_clips, n_frames, n_inputs)
    states: Ints  # (n_clips, n_frames), 0 to 3
    noise: Ints  # (n_clips, n_frames), 0 or 1


class _Clip(NamedTuple):
    inputs: Floats  # (n_frames, n_inputs)
    marks: Ints  # (n_frames,)
    buried: Ints  # (n_frames,), 1 where added noise hides the heart


class ClipSampler:
    """Draws random clips from the recordings, each of which is picked in proportion to its entry in `shares`."""

    def __init__(self, recordings: list[MarkedSound], shares: Floats, rng: np.random.Generator) -> None:
        self._recordings = recordings
        self._rng = rng
        self._cumulative_shares = np.cumsum(shares / shares.sum())
        self._disturbances = Disturbances(rng)

    def batch(self, n_clips: int, n_frames: int) -> Batch:
        """Return `n_clips` new clips of `n_frames` frames each."""
        clips = [self._clip(n_frames) for _ in range(n_clips)]
        marks = np.stack([clip.marks for clip in clips])
        buried = np.stack([clip.buried for clip in clips])
        noise = np.zeros(marks.shape, dtype=int)
        noise[marks == UNMARKED] = UNMARKED
        noise[(marks == NOISY) | (buried > 0)] = 1
        states = np.where(marks == NOISY, UNMARKED, marks)
        return Batch(np.stack([clip.inputs for clip in clips]), states, noise)

    def _clip(self, n_frames: int) -> _Clip:
        rng = self._rng
        recording = self._pick_recording()
        changes_rhythm = rng.random() < 0.35
        frames_needed = 2 * n_frames if changes_rhythm else n_frames  # a faster rhythm uses up more of them
        sound, marks = self._excerpt(recording, frames_needed * HOP)
        buried: Ints = np.zeros(len(sound), np.int8)
        if rng.random() < 0.5:
            sound, buried = self._disturbances.add_to(sound, marks)

        # From here on there is one value for each frame: that of its middle sample.
        whole_frames = len(sound) // HOP
        powers = band_powers(sound[: whole_frames * HOP])
        marks = marks[HOP // 2 :: HOP][: len(powers)]
        buried = buried[HOP // 2 :: HOP][: len(powers)]
        order = self._new_rhythm(marks) if changes_rhythm else np.arange(len(powers))
        order = order[:n_frames]

        # A random walk over the bands stands for another stethoscope's frequency response.
        band_gains = np.exp(np.cumsum(rng.normal(0, 0.4, powers.shape[1]))).astype(np.float32)
        inputs = network_inputs(powers[order] * band_gains)
        padding = (0, n_frames - len(order))
        return _Clip(
            inputs=np.pad(inputs, (padding, (0, 0))),
            marks=np.pad(marks[order], padding, constant_values=UNMARKED),
            buried=np.pad(buried[order], padding),
        )

    def _pick_recording(self) -> MarkedSound:
        index = int(np.searchsorted(self._cumulative_shares, self._rng.random()))
        return self._recordings[min(index, len(self._recordings) - 1)]

    def _excerpt(self, recording: MarkedSound, length: int) -> tuple[Samples, Ints]:
        """Return up to `length` samples and their marks, played at a random speed, which changes the pitch too."""
        available = len(recording.sound)
        speed = np.exp(self._rng.normal(0, 0.1))
        centre = self._rng.choice(recording.clip_centres)
        latest_start = max(available - 2 - length * speed, 0)
        start = np.clip(centre - length * speed / 2, 0, latest_start)

        # The positions fall between samples, so the sound is interpolated linearly.
        positions = start + speed * np.arange(length)
        inside = positions < available - 1
        left = np.minimum(positions, available - 2).astype(np.int32)
        fraction = (positions - left).astype(np.float32) * inside
        sound = recording.sound[left] * (1 - fraction) + recording.sound[left + 1] * fraction
        kept = max(inside.sum(), HOP)
        return sound[:kept], recording.marks[left[:kept]]

    def _new_rhythm(self, marks: Ints) -> Ints:
        """Return frame numbers in an order that makes the heart much faster, much slower or irregular.

        As in a real heart, diastole changes the most.
        """
        rng = self._rng
        rhythm = ("fast", "slow", "irregular")[rng.integers(3)]
        # All four are drawn, whichever rhythm it is.
        fast_pace = rng.uniform(1.0, 1.6)
        slow_pace = rng.uniform(0.8, 1.0)
        fast_diastole = rng.uniform(0.6, 1.0)
        slow_diastole = rng.uniform(1.0, 2.6)
        if rhythm == "fast":
            pace = fast_pace
            diastole_stretch = fast_diastole / pace
        elif rhythm == "slow":
            pace = slow_pace
            diastole_stretch = slow_diastole
        else:
            pace = diastole_stretch = 1.0
        diastole_jitter = 0.4 if rhythm == "irregular" else 0.05

        pieces = []
        for start, end in pairwise(np.append(run_starts(marks), len(marks))):
            if marks[start] == DIASTOLE:
                stretch = diastole_stretch * np.exp(rng.normal(0, diastole_jitter))
                pieces.append(self._stretched_diastole(start, end, stretch))
            else:
                pieces.append(_evenly_spaced(start, end, _stretched_length(end - start, 1 / pace)))
        return np.concatenate(pieces)

    def _stretched_diastole(self, start: int, end: int, stretch: float) -> Ints:
        length = end - start
        new_length = _stretched_length(length, stretch)
        if new_length <= length or length <= 5:
            return _evenly_spaced(start, end, new_length)
        # Repeating every frame would sound smeared, so random frames from around its middle are put in instead.
        inserted = self._rng.integers(start + length // 3, end - length // 4, new_length - length)
        middle = (start + end) // 2
        return np.concatenate([np.arange(start, middle), inserted, np.arange(middle, end)])


def _stretched_length(length: int, stretch: float) -> int:
    longest = max(_LONGEST_STRETCHED, length)
    shortest = min(2, length)
    return max(round(min(length * stretch, longest)), shortest)


def _evenly_spaced(start: int, end: int, count: int) -> Ints:
    """Return `count` frame numbers from `start` up to `end`, skipping or repeating frames as needed."""
    return start + ((np.arange(count) + 0.5) * (end - start) / count).astype(int)

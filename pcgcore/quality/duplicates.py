"""Recordings that share audio, even resampled, re-encoded or louder, found without comparing every pair.

Each strong peak anchors a fingerprint: the signs of the waveform around it. Equal quarters of fingerprints meet by
sorting. A pair that meets is then checked on the audio with its loudness evened out, so that the quiet between the
heart sounds must match too. That is what tells a copy from another recording of the same steady heart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from pcgcore.numerics.arrays import Floats, Ints, Samples, stretches
from pcgcore.signal.filters import as_signal, bandpass, resample, unit_peak

RATE = 1000
_TAPS = (np.arange(128) - 63.5) * 6.3  # ms around an anchor
_MOST_DIFFERING = 26  # bits of 128
_MOST_NEIGHBOURS = 40  # within one bucket; beyond that, copies still link up through each other
_BLOCK = 250
_ALIKE = 0.8  # correlation within a block
LEAST_SECONDS = 2.0
_MAINS = np.array(
    [wave(2 * np.pi * hertz * np.arange(100) / RATE) for hertz in (50, 60, 100, 120, 150) for wave in (np.sin, np.cos)]
)


@dataclass(frozen=True)
class Overlap:
    """The second recording from `start_b` is the first from `start_a`, for `seconds`."""

    start_a: float
    start_b: float
    seconds: float
    similarity: float


def comparable(samples: Samples, rate: float) -> Samples:
    """The band that survives every codec and sample rate, at 1 kHz."""
    samples = as_signal(samples, rate)
    sound = bandpass(
        resample(unit_peak(samples - samples.mean()), rate, to_hz=RATE), RATE, low_hz=35, high_hz=160, order=3
    )
    return _without_hum(sound) if len(sound) >= RATE else sound


def fingerprints(sound: Samples) -> Ints:
    """Return (position in µs, four 32-bit quarters) for each anchor in a `comparable` sound."""
    size = np.abs(sound)
    peaks = np.flatnonzero((size == maximum_filter1d(size, 161)) & (size > 1e-4 * size.max(initial=0)) & (size > 1e-9))
    peaks = peaks[(peaks > 1) & (peaks < len(sound) - 2)]
    before, top, after = (size[peaks + step] for step in (-1, 0, 1))
    places = peaks + 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-12)  # between samples
    inside = (places + _TAPS[0] >= 0) & (places + _TAPS[-1] < len(sound))
    places, signs = places[inside], np.sign(sound[peaks[inside]])
    if not len(places):
        return np.zeros((0, 5), np.int64)
    bits = np.interp(places[:, None] + _TAPS, np.arange(len(sound)), sound) * signs[:, None] > 0
    quarters = np.packbits(bits.reshape(-1, 32, 4).transpose(0, 2, 1).copy(), axis=2).view(np.uint32)[:, :, 0]
    found = np.column_stack([np.rint(1000 * places), quarters]).astype(np.int64)
    return found[np.unique(found[:, 1], return_index=True)[1]]  # a steady tone has one fingerprint


def candidates(prints: Sequence[Ints]) -> dict[tuple[int, int], list[float]]:
    """Return, for pairs of recordings that may share audio, the likeliest lags of the second in ms."""
    if not prints:
        return {}
    owners = np.repeat(np.arange(len(prints), dtype=np.int32), [len(one) for one in prints])
    table, met = np.concatenate(prints), [np.zeros((0, 3), np.int64)]
    for quarter in range(1, 5):
        order = np.argsort(table[:, quarter], kind="stable")
        keys = table[order, quarter]
        at = np.flatnonzero(keys[1:] == keys[:-1])
        for apart in range(1, _MOST_NEIGHBOURS):
            at = at[at + apart < len(keys)]
            at = at[keys[at] == keys[at + apart]]
            one, other = order[at], order[at + apart]
            close = (np.bitwise_count(table[one, 1:] ^ table[other, 1:]).sum(axis=1) <= _MOST_DIFFERING) & (
                owners[one] != owners[other]
            )
            met.append(
                np.column_stack([owners[one], owners[other], np.rint((table[other, 0] - table[one, 0]) / 1000)])[
                    close
                ].astype(np.int64)
            )
    found, votes = np.unique(np.concatenate(met), axis=0, return_counts=True)
    lags: dict[tuple[int, int], list[float]] = {}
    sizes = np.array([len(one) for one in prints])
    # Among the anchors of two very long recordings, a few meet by chance.
    votes[(votes < 6) & (sizes[found[:, 0]] * sizes[found[:, 1]] > 10**6)] = 0
    for a, b, lag in found[np.argsort(-votes, kind="stable")[: np.count_nonzero(votes)]].tolist():
        if len(own := lags.setdefault((a, b), [])) < 3 and all(abs(lag - other) > 2 for other in own):
            own.append(lag)
    return lags


def levelled(sound: Samples) -> Samples:
    """Even out the loudness of a `comparable` sound."""
    return sound / (np.sqrt(np.maximum(uniform_filter1d(sound * sound, 60), 0)) + 0.003 * sound.std() + 1e-12)


def find_overlap(one: Samples, other: Samples, lags: Sequence[float]) -> Overlap | None:
    """Check two `levelled` sounds. They must share 2 s, or for clips under 4 s half of the shorter but at least 1 s."""
    needed = float(np.clip(min(len(one), len(other)) / 2 / RATE, 1, LEAST_SECONDS))
    found = [
        overlap for lag in lags if (overlap := _at_lag(one, other, round(lag))) and overlap.seconds >= needed - 0.05
    ]
    return max(found, key=lambda overlap: overlap.seconds, default=None)


def _without_hum(sound: Samples) -> Samples:
    """Mains hum is the same in every recording of a room, and would fill the quiet that must tell them apart.

    It is measured where the heart is quiet: a notch filter would ring through that quiet instead.
    """
    blocks = np.pad(sound, (0, -len(sound) % 100)).reshape(-1, 100)
    power = uniform_filter1d(blocks.ravel() ** 2, 100)
    weights = (1 / (np.maximum(power, 0) + 1e-6 * power.mean() + 1e-30)).reshape(blocks.shape)
    weights[-1, 100 - -len(sound) % 100 :] = 0
    found = uniform_filter1d(np.column_stack([(weights * blocks) @ _MAINS.T, weights.sum(axis=1)]), 15, axis=0)
    return sound - (2 * found[:, :-1] / found[:, -1:] @ _MAINS).ravel()[: len(sound)]


def _at_lag(one: Samples, other: Samples, lag: int) -> Overlap | None:
    first, last = max(0, 2 - lag), min(len(one), len(other) - lag - 2)
    if last - first < RATE // 2:
        return None
    ours, shifted = one[first:last], np.array([other[first + lag + step : last + lag + step] for step in range(-2, 3)])
    # The best mix of neighbouring lags takes up a shift of part of a sample, and a flipped polarity.
    mix = np.linalg.solve(shifted @ shifted.T + 0.05 * len(ours) * np.eye(5), shifted @ ours)
    theirs = mix @ shifted
    local: Floats = uniform_filter1d(np.array([ours * theirs, ours * ours, theirs * theirs]), _BLOCK, axis=1)
    alike = local[0] > _ALIKE * np.sqrt(np.maximum(local[1] * local[2], 1e-6 * (theirs @ theirs) / len(theirs)) + 1e-30)
    runs = stretches(~_long_gaps(~alike) & (np.cumsum(alike) > 0) & (np.cumsum(alike[::-1])[::-1] > 0))
    if not len(runs):
        return None
    start, end = runs[np.diff(runs)[:, 0].argmax()].tolist()
    similarity = float(np.corrcoef(ours[start:end], theirs[start:end])[0, 1]) if end - start > 1 else 0.0
    if similarity < _ALIKE:
        return None
    return Overlap((first + start) / RATE, (first + start + lag) / RATE, (end - start) / RATE, round(similarity, 4))


def _long_gaps(unlike: np.ndarray) -> np.ndarray:
    """A codec may blur a moment; only a longer mismatch ends an overlap."""
    long = np.zeros_like(unlike)
    for start, end in stretches(unlike):
        long[start:end] = end - start > _BLOCK
    return long

"""Recordings that share audio, even resampled, re-encoded or louder, found without comparing every pair.

Each strong peak anchors a fingerprint: the signs of the waveform around it. Equal quarters of fingerprints meet by
sorting. A pair that meets is then checked on the audio with its loudness evened out, so that the quiet between the
heart sounds must match too. That is what tells a copy from another recording of the same steady heart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples, stretches
from pcgcore.numerics.long_signals import AnySignal, LongSignal, parts_of
from pcgcore.signal.filters import as_signal, bandpass, resample, resampled_blocks, unit_peak

RATE = 1000  # so a sample is a millisecond
LEAST_SECONDS = 2.0
_LONGEST_S = 3600  # of a recording that is searched, so that a day of ECG does not fill the memory

_BIT_OFFSETS_MS = (np.arange(128) - 63.5) * 6.3  # where around an anchor each bit of a fingerprint is taken
_ANCHOR_WINDOW = 161  # ms within which an anchor is the highest peak
_QUARTER_COLUMNS = range(1, 5)  # of a table of fingerprints, in which column 0 is the position
_MOST_DIFFERING_BITS = 26
_MOST_NEIGHBOURS = 40  # among equal quarters; beyond that, copies still link up through each other
_LEAST_VOTES = 9  # quarters that meet at one lag, which takes at least three anchors
_MOST_LAGS = 3  # that are tried for a pair of recordings

_CORRELATION_WINDOW = 250  # ms
_LEAST_CORRELATION = 0.8

_HUM_HZ = (50, 60, 100, 120, 150)
_HUM_BLOCK = 100  # ms, in which each of those has a whole number of periods


@dataclass(frozen=True)
class Overlap:
    """The second recording from `start_b` is the first from `start_a`, for `seconds`. All three are in seconds."""

    start_a: float
    start_b: float
    seconds: float
    similarity: float  # the correlation of the two over that time


def comparable(samples: AnySignal, rate: float) -> Samples:
    """Return the band that survives every codec and sample rate, at 1 kHz and without mains hum."""
    if parts_of(samples, rate):
        beginning = LongSignal(min(len(samples), round(_LONGEST_S * rate)), lambda start, end: samples[start:end])
        return _in_band(np.concatenate(list(resampled_blocks(beginning, rate, to_hz=RATE))), RATE)
    return _in_band(as_signal(samples, rate), rate)


def _in_band(samples: Samples, rate: float) -> Samples:
    sound = resample(unit_peak(samples - samples.mean()), rate, to_hz=RATE)
    sound = bandpass(sound, RATE, low_hz=35, high_hz=160, order=3)
    return _without_hum(sound) if len(sound) >= RATE else sound


def fingerprints(sound: Samples) -> Ints:
    """Return (n_anchors, 5) for a `comparable` sound: each anchor's position in µs, then four quarters of 32 bits."""
    positions, polarities = _anchors(sound)
    if not len(positions):
        return np.zeros((0, 5), np.int64)
    waveforms = np.interp(positions[:, None] + _BIT_OFFSETS_MS, np.arange(len(sound)), sound)
    bits = waveforms * polarities[:, None] > 0  # an inverted copy gets the same bits
    # Each quarter takes every fourth bit, so that it spans the whole waveform.
    bits_by_quarter = bits.reshape(-1, 32, 4).transpose(0, 2, 1).copy()
    quarters = np.packbits(bits_by_quarter, axis=2).view(np.uint32)[:, :, 0]
    table = np.column_stack([np.rint(1000 * positions), quarters]).astype(np.int64)
    _, distinct = np.unique(table[:, 1], return_index=True)  # a steady tone has one fingerprint
    return table[distinct]


def candidates(prints: Sequence[Ints]) -> dict[tuple[int, int], list[float]]:
    """Return, for pairs of recordings that may share audio, the likeliest lags of the second in ms.

    `prints` holds each recording's `fingerprints`, and a pair is two positions in it.
    """
    if not prints:
        return {}
    n_anchors = np.array([len(table) for table in prints])
    recording_of_anchor = np.repeat(np.arange(len(prints), dtype=np.int32), n_anchors)
    matches = _matching_anchors(np.concatenate(prints), recording_of_anchor)
    alignments, votes = np.unique(matches, axis=0, return_counts=True)

    # Among the anchors of two very long recordings, a few meet by chance.
    anchor_pairs = n_anchors[alignments[:, 0]] * n_anchors[alignments[:, 1]]
    by_chance = (votes < 6) & (anchor_pairs > 10**6)
    most_voted_first = np.argsort(-votes[~by_chance], kind="stable")

    lags: dict[tuple[int, int], list[float]] = {}
    for first, second, lag in alignments[~by_chance][most_voted_first].tolist():
        chosen = lags.setdefault((first, second), [])
        if len(chosen) < _MOST_LAGS and all(abs(lag - other) > 2 for other in chosen):
            chosen.append(lag)
    return lags


def shared_with(known: Sequence[Ints], new: Sequence[Ints]) -> Mask:
    """Say which of the `new` recordings share audio with a `known` one, where only the fingerprints are at hand.

    With no audio to check a pair on, several of its anchors must meet at one lag. A few meet by chance, even between
    two recordings of one heart, but not beat after beat.
    """
    prints = [*known, *new]
    is_shared = np.zeros(len(new), dtype=bool)
    if not known or not new:
        return is_shared
    recording_of_anchor = np.repeat(np.arange(len(prints), dtype=np.int32), [len(table) for table in prints])
    matches = _matching_anchors(np.concatenate(prints), recording_of_anchor)
    matches = matches[(matches[:, 0] < len(known)) & (matches[:, 1] >= len(known))]
    for rounding in (0, 1):  # a lag may be rounded either way
        near_lags = np.column_stack([matches[:, :2], (matches[:, 2] + rounding) // 2])
        alignments, votes = np.unique(near_lags, axis=0, return_counts=True)
        is_shared[alignments[votes >= _LEAST_VOTES, 1] - len(known)] = True
    return is_shared


def levelled(sound: Samples) -> Samples:
    """Return a `comparable` sound with its loudness evened out."""
    local_rms = np.sqrt(np.maximum(scipy.ndimage.uniform_filter1d(sound * sound, 60), 0))
    return sound / (local_rms + 0.003 * sound.std() + 1e-12)


def find_overlap(one: Samples, other: Samples, lags: Sequence[float]) -> Overlap | None:
    """Return the longest overlap of two `levelled` sounds at any of the lags in ms, or None.

    They must share 2 s. For clips under 4 s, it is half of the shorter one, but at least 1 s.
    """
    shorter = min(len(one), len(other))
    needed_s = float(np.clip(shorter / 2 / RATE, 1, LEAST_SECONDS))
    overlaps = []
    for lag in lags:
        overlap = _overlap_at_lag(one, other, round(lag))
        if overlap is not None and overlap.seconds >= needed_s - 0.05:
            overlaps.append(overlap)
    return max(overlaps, key=lambda overlap: overlap.seconds, default=None)


def _anchors(sound: Samples) -> tuple[Floats, Floats]:
    """Return the position in ms and the sign of each strong peak that has room for a fingerprint around it."""
    magnitude = np.abs(sound)
    is_highest = magnitude == scipy.ndimage.maximum_filter1d(magnitude, _ANCHOR_WINDOW)
    is_audible = (magnitude > 1e-4 * magnitude.max(initial=0)) & (magnitude > 1e-9)
    peaks = np.flatnonzero(is_highest & is_audible)
    peaks = peaks[(peaks > 1) & (peaks < len(sound) - 2)]
    # A parabola through three samples places the peak between them.
    before = magnitude[peaks - 1]
    after = magnitude[peaks + 1]
    curvature = np.minimum(before - 2 * magnitude[peaks] + after, -1e-12)
    positions = peaks + 0.5 * (before - after) / curvature
    has_room = (positions + _BIT_OFFSETS_MS[0] >= 0) & (positions + _BIT_OFFSETS_MS[-1] < len(sound))
    return positions[has_room], np.sign(sound[peaks[has_room]])


def _matching_anchors(table: Ints, recording_of_anchor: Ints) -> Ints:
    """Return a row of (first recording, second recording, lag in ms) for each quarter that two like anchors share."""
    matches = [np.zeros((0, 3), np.int64)]
    for column in _QUARTER_COLUMNS:
        # Sorting brings equal quarters together. Each is then compared with the next one, the next but one, and so on.
        order = np.argsort(table[:, column], kind="stable")
        quarters = table[order, column]
        ranks = np.flatnonzero(quarters[1:] == quarters[:-1])
        for apart in range(1, _MOST_NEIGHBOURS):
            ranks = ranks[ranks + apart < len(quarters)]
            ranks = ranks[quarters[ranks] == quarters[ranks + apart]]
            first = order[ranks]
            second = order[ranks + apart]
            differing_bits = np.bitwise_count(table[first, 1:] ^ table[second, 1:]).sum(axis=1)
            in_two_recordings = recording_of_anchor[first] != recording_of_anchor[second]
            is_match = (differing_bits <= _MOST_DIFFERING_BITS) & in_two_recordings
            lags_ms = np.rint((table[second, 0] - table[first, 0]) / 1000)
            rows = np.column_stack([recording_of_anchor[first], recording_of_anchor[second], lags_ms])
            matches.append(rows[is_match].astype(np.int64))
    return np.concatenate(matches)


def _without_hum(sound: Samples) -> Samples:
    """Mains hum is the same in every recording of a room, and would fill the quiet that must tell them apart.

    It is measured where the heart is quiet: a notch filter would ring through that quiet instead.
    """
    padding = -len(sound) % _HUM_BLOCK
    padded = np.pad(sound, (0, padding))
    power = scipy.ndimage.uniform_filter1d(padded**2, _HUM_BLOCK)
    quietness = 1 / (np.maximum(power, 0) + 1e-6 * power.mean() + 1e-30)
    quietness[len(sound) :] = 0
    blocks = padded.reshape(-1, _HUM_BLOCK)
    weights = quietness.reshape(blocks.shape)

    # Each wave's amplitude is its weighted mean product with the sound, over 15 blocks.
    waves = _hum_waves()
    products = scipy.ndimage.uniform_filter1d((weights * blocks) @ waves.T, 15, axis=0)
    total_weights = scipy.ndimage.uniform_filter1d(weights.sum(axis=1, keepdims=True), 15, axis=0)
    amplitudes = 2 * products / total_weights
    hum = (amplitudes @ waves).ravel()
    return sound - hum[: len(sound)]


@cache
def _hum_waves() -> Floats:
    """Return a sine and a cosine for each frequency of hum, (n_waves, _HUM_BLOCK)."""
    waves = []
    for hertz in _HUM_HZ:
        phase = 2 * np.pi * hertz * np.arange(_HUM_BLOCK) / RATE
        waves += [np.sin(phase), np.cos(phase)]
    return np.array(waves)


def _overlap_at_lag(one: Samples, other: Samples, lag: int) -> Overlap | None:
    reach = 2  # the neighbouring lags on either side that are mixed in
    first = max(0, reach - lag)
    last = min(len(one), len(other) - lag - reach)
    if last - first < RATE // 2:
        return None
    reference = one[first:last]
    shifted = np.array([other[first + shift : last + shift] for shift in range(lag - reach, lag + reach + 1)])
    # The best mix of neighbouring lags takes up a shift of part of a sample, and a flipped polarity.
    ridge = 0.05 * len(reference) * np.eye(len(shifted))
    mix = np.linalg.solve(shifted @ shifted.T + ridge, shifted @ reference)
    aligned = mix @ shifted

    runs = stretches(_without_short_gaps(_locally_alike(reference, aligned)))
    if not len(runs):
        return None
    start, end = runs[np.argmax(runs[:, 1] - runs[:, 0])].tolist()
    if end - start < 2:
        return None
    similarity = float(np.corrcoef(reference[start:end], aligned[start:end])[0, 1])
    if similarity < _LEAST_CORRELATION:
        return None
    return Overlap(
        start_a=(first + start) / RATE,
        start_b=(first + start + lag) / RATE,
        seconds=(end - start) / RATE,
        similarity=round(similarity, 4),
    )


def _locally_alike(reference: Samples, aligned: Samples) -> Mask:
    """Say for each sample whether the two sounds correlate in the window around it."""
    covariance = scipy.ndimage.uniform_filter1d(reference * aligned, _CORRELATION_WINDOW)
    reference_power = scipy.ndimage.uniform_filter1d(reference * reference, _CORRELATION_WINDOW)
    aligned_power = scipy.ndimage.uniform_filter1d(aligned * aligned, _CORRELATION_WINDOW)
    floor = 1e-6 * (aligned @ aligned) / len(aligned)  # so that two silences do not count as alike
    scale = np.sqrt(np.maximum(reference_power * aligned_power, floor) + 1e-30)
    return covariance > _LEAST_CORRELATION * scale


def _without_short_gaps(alike: Mask) -> Mask:
    """A codec may blur a moment, so only a longer mismatch ends an overlap."""
    bridged = alike.copy()
    for start, end in stretches(~alike):
        is_between_matches = start > 0 and end < len(alike)
        if is_between_matches and end - start <= _CORRELATION_WINDOW:
            bridged[start:end] = True
    return bridged

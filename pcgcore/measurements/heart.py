"""The heart rate, the lengths of the cardiac phases, and the loudness of S1 against S2."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from math import nan

import numpy as np

from pcgcore.measurements.qrs import qrs_onsets
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.segmentation.cycles import Cycle, cycles_of, moved
from pcgcore.segmentation.segmenters import segment
from pcgcore.signal.envelopes import autocorrelation, hilbert_envelope
from pcgcore.signal.filters import as_signal, bandpass, lowpass, resample
from pcgcore.spans import Span, overlap_test

_RATE = 1000  # Hz, at which the sound's envelope is taken
_HEARD_S = 60  # of a long recording, on which the loudness and the ECG's intervals are measured
_FEWEST_BEATS_WITH_ECG = 3
_S1_AFTER_QRS_S = (-0.05, 0.25)  # when an S1 may begin, counted from the QRS onset that causes it
# A very fast heart may be marked at only some of its beats. Its sound then repeats about as well at its true rate.
_FAST_RATES = (165, 240)  # beats a minute
_LEAST_REPETITION = 0.3
_LEAST_SHARE_OF_MARKED = 0.9  # of the repetition after a marked cycle
_SLOWED_SPEED = 0.5


@dataclass(frozen=True)
class Measurements:
    """What is measured on one recording. Each figure but the spread is the median over its cycles.

    A figure that cannot be measured is NaN. An ECG alone gives only the heart rate, its spread and `cycles`.

    Attributes
    ----------
    heart_rate : float
        In beats a minute.
    heart_rate_sd : float
        The standard deviation of the rate from cycle to cycle, in beats a minute.
    cycles : int
        How many cycles were measured.
    systole_ms, diastole_ms : float
        From the start of S1 to the start of S2, and from there to the start of the next S1.
    s1_ms, s2_ms : float
        The durations of the two sounds.
    s1_s2_ratio : float
        The peak amplitude of S1 over that of S2, from 25 to 400 Hz. Above 1, S1 is the louder.
    emat_ms, qs2_ms : float
        From the QRS onset to the peak of S1 (the electromechanical activation time), and to the peak of S2. They need
        an ECG that was recorded with the sound.
    doubt : str
        Why the figures may be wrong, as a sentence, or "". It says so if the true rate may be far higher.
    """

    heart_rate: float = nan
    systole_ms: float = nan
    diastole_ms: float = nan
    heart_rate_sd: float = nan
    s1_ms: float = nan
    s2_ms: float = nan
    s1_s2_ratio: float = nan
    emat_ms: float = nan
    qs2_ms: float = nan
    cycles: int = 0
    doubt: str = ""

    def cells(self) -> list[float]:
        """Return its row of a table, in the order of MEASUREMENT_COLUMNS."""
        return [round(getattr(self, name), 2) for name in MEASUREMENT_COLUMNS]


MEASUREMENT_COLUMNS = [column.name for column in fields(Measurements) if column.name != "doubt"]


def measure(
    samples: AnySignal,
    rate: float,
    *,
    states: Sequence[Span] | None = None,
    avoid: Sequence[Span] = (),
    ecg: AnySignal | None = None,
    ecg_rate: float | None = None,
) -> Measurements:
    """Measure the heart rate, systole and diastole, and the durations and loudness of S1 and S2.

    Parameters
    ----------
    samples : ndarray of shape (n_samples,)
        A heart sound, at any scale.
    rate : float
        Its sample rate in Hz, at least 100.
    states : sequence of Span, optional
        Its S1, systole, S2 and diastole. By default, `segment` finds them.
    avoid : sequence of Span, optional
        Noisy stretches. Cycles that touch one are left out, unless all of them do.
    ecg : ndarray of shape (n_ecg_samples,), optional
        An ECG lead that starts at the same moment. It adds `emat_ms` and `qs2_ms`.
    ecg_rate : float, optional
        The ECG's sample rate in Hz, if it is not `rate`.

    Returns
    -------
    Measurements
        With no whole cycle, its `cycles` is 0 and the rest is NaN.

    Raises
    ------
    PcgError
        If a signal is not one-dimensional, or its rate is under 100 Hz.

    Examples
    --------
    >>> from pcgcore.signal.synthetic import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=80), seconds=10, rate=2000, rng=np.random.default_rng(0))
    >>> 77 < pcg.measure(samples, 2000).heart_rate < 83
    True
    """
    is_long = bool(parts_of(samples, rate))
    if not is_long:
        samples = as_signal(samples, rate)
    if states is None:
        states = segment(samples, rate)
    cycles = cycles_of(states, rate, avoid=avoid) or cycles_of(states, rate)
    if not cycles:
        return Measurements()

    measured = replace(
        _rate_of([cycle.end - cycle.start for cycle in cycles]),
        systole_ms=_median_ms([cycle.s2 - cycle.start for cycle in cycles]),
        diastole_ms=_median_ms([cycle.end - cycle.s2 for cycle in cycles]),
        s1_ms=_median_ms([cycle.systole - cycle.start for cycle in cycles]),
        s2_ms=_median_ms([cycle.diastole - cycle.s2 for cycle in cycles]),
    )
    ecg_rate = ecg_rate or rate
    if is_long:
        start = max(0, int(cycles[len(cycles) // 2].start) - _HEARD_S // 2)
        end = start + _HEARD_S
        cycles = [moved(cycle, -start) for cycle in cycles if start <= cycle.start < end - 2]
        samples = samples[round(start * rate) : round(end * rate)]
        ecg = None if ecg is None else ecg[round(start * ecg_rate) : round(end * ecg_rate)]

    samples = as_signal(samples, rate)
    envelope = _envelope(samples, rate)
    if faster_rate := _faster_repetition(envelope, measured.heart_rate):
        measured = replace(measured, doubt=_doubt_about_rate(samples, rate, measured.heart_rate, faster_rate))
    s1_times, s1_heights = _peaks(envelope, [(cycle.start, cycle.systole) for cycle in cycles])
    s2_times, s2_heights = _peaks(envelope, [(cycle.s2, cycle.diastole) for cycle in cycles])
    heard = s2_heights > 0
    if heard.any():
        measured = replace(measured, s1_s2_ratio=float(np.median(s1_heights[heard] / s2_heights[heard])))
    if ecg is None or not len(ecg):
        return measured

    onsets = _onset_of_each(cycles, qrs_onsets(np.asarray(ecg), ecg_rate))
    paired = ~np.isnan(onsets)
    # If few cycles follow a QRS complex, the marks or the ECG are wrong, and the few may be there by chance.
    if paired.sum() < max(_FEWEST_BEATS_WITH_ECG, len(cycles) / 2):
        return measured
    return replace(
        measured, emat_ms=_median_ms((s1_times - onsets)[paired]), qs2_ms=_median_ms((s2_times - onsets)[paired])
    )


def measure_beats(beats: Sequence[Span], rate: float, *, avoid: Sequence[Span] = ()) -> Measurements:
    """Return the heart rate and its spread from an ECG's beats, which are in order and count samples at `rate` Hz."""
    starts = [beat.start for beat in beats]
    pairs = [(first, second) for first, second in pairwise(starts) if second > first]
    is_avoided = overlap_test(avoid)
    clean = [pair for pair in pairs if not is_avoided(*pair)] or pairs
    if not clean:
        return Measurements()
    return _rate_of([(second - first) / rate for first, second in clean])


def _rate_of(cycle_seconds: Sequence[float]) -> Measurements:
    lengths = np.array(cycle_seconds)
    spread = float(np.std(60 / lengths, ddof=1)) if len(lengths) > 1 else nan
    return Measurements(heart_rate=60 / float(np.median(lengths)), heart_rate_sd=spread, cycles=len(lengths))


def _faster_repetition(envelope: Samples, heart_rate: float) -> float | None:
    """Return a very fast rate at which the sound repeats about as well as at the marked rate, if there is one."""
    cycle = 60 * _RATE / heart_rate
    if not heart_rate < _FAST_RATES[0] or len(envelope) < 2 * cycle:
        return None
    # Without its highest values, since one knock would outweigh all the beats.
    correlation = autocorrelation(np.minimum(envelope, np.quantile(envelope, 0.98)), lags=round(1.1 * cycle))
    longest, shortest = (round(60 * _RATE / beats_per_minute) for beats_per_minute in _FAST_RATES)
    lag = shortest + int(np.argmax(correlation[shortest:longest]))
    after_marked_cycle = correlation[round(0.93 * cycle) : round(1.07 * cycle)].max()
    repeats = correlation[lag] >= max(_LEAST_REPETITION, _LEAST_SHARE_OF_MARKED * after_marked_cycle)
    return 60 * _RATE / lag if repeats and cycle > 1.15 * lag else None


def _doubt_about_rate(samples: Samples, rate: float, heart_rate: float, faster_rate: float) -> str:
    """Return a sentence if the segmenter finds the faster rate once the sound is slowed down, or else "".

    That tells two beats in one cycle from an S2 that lies halfway between two S1 sounds.
    """
    states = segment(resample(samples, rate, to_hz=_RATE), _SLOWED_SPEED * _RATE)
    lengths = np.diff([span.start for span in states if span.label == "S1"])
    if not len(lengths) or abs(60 * _RATE / np.median(lengths) / faster_rate - 1) > 0.1:
        return ""
    marked = "every second beat" if abs(faster_rate / heart_rate - 2) <= 0.2 else "some of the beats"
    return f"The heart rate may be {faster_rate:.0f} a minute, with only {marked} marked."


def _median_ms(seconds: Sequence[float] | Floats) -> float:
    return 1000 * float(np.median(seconds))


def _envelope(samples: Samples, rate: float) -> Samples:
    """Return the amplitude of the sound from 25 to 400 Hz, at _RATE."""
    sound = bandpass(resample(samples - samples.mean(), rate, to_hz=_RATE), _RATE, low_hz=25, high_hz=400)
    return lowpass(hilbert_envelope(sound), _RATE, high_hz=50, order=2)


def _peaks(envelope: Samples, stretches: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Return the time in seconds, and the height, of the envelope's peak in each (start, end)."""
    positions = []
    for start, end in stretches:
        first = min(round(start * _RATE), len(envelope) - 1)
        last = max(round(end * _RATE), first + 1)
        positions.append(first + int(envelope[first:last].argmax()))
    return np.array(positions) / _RATE, envelope[positions]


def _onset_of_each(cycles: list[Cycle], onsets: Floats) -> Floats:
    """Return the time of the QRS onset that begins each cycle, or NaN where there is none."""
    earliest, latest = _S1_AFTER_QRS_S
    found = np.full(len(cycles), nan)
    for position, cycle in enumerate(cycles):
        before = np.searchsorted(onsets, cycle.start - earliest) - 1
        if before >= 0 and cycle.start - onsets[before] <= latest:
            found[position] = onsets[before]
    return found

"""The quality of an ECG: the share of its time in which beats recur, look alike and stand out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Mask, Samples, standardise, stretches
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.quality import checks
from pcgcore.quality.verdict import NOTABLE_FAULT_BELOW, Quality, joined_quality, refuse, verdict_of, worst_fault
from pcgcore.segmentation.beats import detect_beats
from pcgcore.signal.filters import as_signal, bandpass, resample, unit_peak
from pcgcore.spans import NOISE, Span

ECG_MEASURES = {
    "clean share": "Share of the ECG's 5 s windows that are readable",
    "beat likeness": "How closely each beat matches one of its neighbours; high is good",
    "heart rate": "Beats a minute",
}
_RATE = 200
_WINDOW = 5 * _RATE
_BEAT_OFFSETS = np.arange(-30, 41)  # from 150 ms before the R peak to 200 ms after
_NEIGHBOURS = 6  # on either side, with which a beat is compared
_LEAST_LIKENESS = 0.88
_LEAST_KURTOSIS = 2


def assess_ecg(leads: Sequence[AnySignal], rate: float) -> Quality:
    """Judge whether an ECG can be read.

    A window of about 5 s is clean if it holds two beats or more that look like their neighbours and stand out. The
    score is the share of clean windows, lowered for silence, dropouts, clipping or hum. It is not a probability.

    Parameters
    ----------
    leads : sequence of ndarray of shape (n_samples,)
        One or more leads of the same length, in any unit. The first is judged, and the others help to find the beats.
    rate : float
        The sample rate in Hz, at least 100.

    Returns
    -------
    Quality
        Its `indices` include "clean share", "beat likeness" and "heart rate" (beats a minute). An ECG that is flat,
        under 2 s long or without beats is "poor", with a score of 0.

    Raises
    ------
    SignalError
        If a lead is not one-dimensional, or the rate is under 100 Hz.

    Examples
    --------
    >>> time = np.arange(3600) / 360
    >>> lead = np.exp(-0.5 * ((time % 1 - 0.5) / 0.01) ** 2) + 0.05 * np.sin(time)  # R waves on a drifting baseline
    >>> quality = pcg.assess_ecg([lead], 360)
    >>> quality.verdict, quality.indices["heart rate"]
    ('good', 60.0)
    """
    return assess_with_beats(leads[0], rate, detect_beats(leads, rate))


def assess_with_beats(lead: AnySignal, rate: float, beats: Sequence[Span]) -> Quality:
    """Return what `assess_ecg` does, from the first lead and the beats that `detect_beats` has found."""
    positions = np.array([span.start for span in beats], dtype=int)
    if not (parts := parts_of(lead, rate)):
        return _assess_whole(np.asarray(lead), rate, positions)
    by_part = (positions[(part.start <= positions) & (positions < part.stop)] - part.start for part in parts)
    return joined_quality(
        [_assess_whole(lead[part], rate, own) for part, own in zip(parts, by_part, strict=True)], parts
    )


def _assess_whole(samples: Samples, rate: float, positions: Ints) -> Quality:
    refusal = refuse(samples, rate, shortest_s=2.0)
    if refusal is not None:
        return refusal
    lead = as_signal(samples, rate)
    centred = unit_peak(lead - lead.mean())
    beats = np.rint(positions * _RATE / rate).astype(int)
    if len(beats) < 2:
        return Quality(0.0, "poor", "No heartbeats were found", {}, [Span(0, len(lead), NOISE, 1.0)])

    signal = bandpass(resample(centred, rate, to_hz=_RATE), _RATE, low_hz=1, high_hz=40, order=2)
    likeness = _beat_likeness(signal, beats)
    n_windows = max(1, round(len(signal) / _WINDOW))
    window_edges = np.linspace(0, len(signal), n_windows + 1).astype(int)
    clean = _clean_windows(signal, window_edges, beats, likeness)
    silences, dropouts = checks.flat_stretches(lead, rate)
    has_flat_baseline = len(dropouts) > len(beats) / 2  # then these are the rests between beats, and nothing is lost
    measures = {
        "clean share": float(clean.mean()),
        "beat likeness": float(np.median(likeness)),
        "heart rate": float(60 * _RATE / np.median(np.diff(beats))),
        "silence": checks.covered_share(silences, len(lead)),
        "dropouts": 0.0 if has_flat_baseline else checks.covered_share(dropouts, len(lead)),
        "clipping": checks.clipped_share(lead),
        "hum": checks.hum_share(centred, rate, low_hz=1.0),
    }

    fault = worst_fault(measures)
    score = measures["clean share"] * fault.factor(measures)
    verdict = verdict_of(score)
    if verdict == "good":
        reason = "Clear beats"
    elif fault.factor(measures) < NOTABLE_FAULT_BELOW:
        reason = fault.reason
    elif measures["clean share"] < 0.2:
        reason = "No regular heartbeats can be seen"
    else:
        reason = "Noise or movement hides the beats in places"

    unclean = window_edges[stretches(~clean)]
    unclean_samples = np.minimum(np.rint(unclean * rate / _RATE), len(lead)).astype(int)
    bad_stretches = [Span(start, end, NOISE, 1.0) for start, end in unclean_samples.tolist()]
    return Quality(score, verdict, reason, measures, bad_stretches)


def _clean_windows(signal: Samples, window_edges: Ints, beats: Ints, likeness: Floats) -> Mask:
    clean = np.zeros(len(window_edges) - 1, dtype=bool)
    for window, (start, end) in enumerate(pairwise(window_edges)):
        first_beat, end_beat = np.searchsorted(beats, [start, end])
        if end_beat - first_beat >= 2:
            beats_look_alike = np.median(likeness[first_beat:end_beat]) > _LEAST_LIKENESS
            kurtosis = np.mean(np.square(np.square(standardise(signal[start:end]))))  # a power of 4 is far slower
            clean[window] = beats_look_alike and kurtosis > _LEAST_KURTOSIS
    return clean


def _beat_likeness(signal: Samples, beats: Ints) -> Floats:
    """Return each beat's best correlation with any one of its neighbours, so that an ectopic beat finds its kind."""
    positions = np.clip(beats + _BEAT_OFFSETS[:, None], 0, len(signal) - 1)
    shapes = standardise(signal[positions])  # one beat in each column
    best = np.zeros(len(beats))
    for apart in range(1, min(_NEIGHBOURS + 1, len(beats))):
        correlations = (shapes[:, apart:] * shapes[:, :-apart]).mean(axis=0)
        as_later_beat = np.maximum(best[apart:], correlations)
        as_earlier_beat = np.maximum(best[:-apart], correlations)
        best[apart:] = as_later_beat
        best[:-apart] = as_earlier_beat
    return best

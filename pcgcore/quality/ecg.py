"""The quality of an ECG: the share of its time in which beats recur, look alike and stand out."""

from collections.abc import Sequence

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints, Samples, standardise, stretches
from pcgcore.quality import checks
from pcgcore.quality.verdict import Quality, fault_factors, refuse, verdict_of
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


def assess_ecg(leads: Sequence[Samples], rate: float) -> Quality:
    """Judge the first lead; the others help to find the beats. The score is a share of time, not a probability."""
    if hopeless := refuse(leads[0], rate, shortest_s=2.0):
        return hopeless
    lead = as_signal(leads[0], rate)
    centred = unit_peak(lead - lead.mean())
    beats = np.array([round(span.start * _RATE / rate) for span in detect_beats(leads, rate)], dtype=int)
    if len(beats) < 2:
        return Quality(0.0, "poor", "No heartbeats were found", {}, [Span(0, len(lead), NOISE, 1.0)])
    signal = bandpass(resample(centred, rate, to_hz=_RATE), _RATE, low_hz=1, high_hz=40, order=2)
    likeness = _likeness(signal, beats)
    edges = np.linspace(0, len(signal), max(1, round(len(signal) / _WINDOW)) + 1).astype(int)
    clean = np.zeros(len(edges) - 1, dtype=bool)
    for window, (first, last) in enumerate(np.searchsorted(beats, np.column_stack([edges[:-1], edges[1:]]))):
        piece = standardise(signal[edges[window] : edges[window + 1]])
        clean[window] = last - first >= 2 and np.median(likeness[first:last]) > 0.88 and np.mean(piece**4) > 2
    silences, dropouts = checks.flat_stretches(lead, rate)
    measures = {
        "clean share": float(clean.mean()),
        "beat likeness": float(np.median(likeness)),
        "heart rate": float(60 * _RATE / np.median(np.diff(beats))),
        "silence": float(np.diff(silences).sum() / len(lead)),
        "dropouts": 0.0
        if len(dropouts) > len(beats) / 2
        else float(np.diff(dropouts).sum() / len(lead)),  # a flat baseline
        "clipping": checks.clipped_share(lead),
        "hum": checks.hum_share(centred, rate, low_hz=1.0),
    }
    factor, fault = min((factor, why) for why, factor in fault_factors(measures).items())
    score = measures["clean share"] * factor
    noise = "No regular heartbeats can be seen" if clean.mean() < 0.2 else "Noise or movement hides the beats in places"
    reason = "Clear beats" if verdict_of(score) == "good" else fault if factor < 0.9 else noise
    bad = np.minimum(np.rint(edges[stretches(~clean)] * rate / _RATE), len(lead)).astype(int).tolist()
    return Quality(score, verdict_of(score), reason, measures, [Span(start, end, NOISE, 1.0) for start, end in bad])


def _likeness(signal: Samples, beats: Ints) -> Floats:
    """Each beat's best correlation with one of the six on either side, so that an ectopic beat finds its own kind."""
    shapes = standardise(signal[np.clip(beats + np.arange(-30, 41)[:, None], 0, len(signal) - 1)])
    best = np.zeros(len(beats))
    for apart in range(1, min(7, len(beats))):
        alike = (shapes[:, apart:] * shapes[:, :-apart]).mean(axis=0)
        best[apart:], best[:-apart] = np.maximum(best[apart:], alike), np.maximum(best[:-apart], alike)
    return best

"""An ECG beat's timing and shape, each against what is usual in its own recording. No label is used."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from pcgcore.numerics.arrays import Floats, Mask, Samples, standardise
from pcgcore.segmentation.cycles import Beat
from pcgcore.signal.filters import resample

_RATE = 180
_OFFSETS = np.arange(-45, 73)  # 250 ms before the R peak to 400 ms after
_QRS = slice(33, 62)
_WAVES = {"P": slice(0, 34), "QRS": _QRS, "T": slice(62, None)}  # within the offsets
_SHORTEST_INTERVAL_S = 0.05
NAMES = (
    "interval before over usual",
    "interval after over usual",
    "before over after",
    "both over usual",
    "interval before over the recording's mean",
    "interval after over the recording's mean",
    "interval before over the long ones",
    "interval before over the nearby mean",
    "irregularity nearby",
    "P likeness to usual",
    "P distance from usual",
    "P size over usual",
    "QRS likeness to usual",
    "QRS distance from usual",
    "QRS size over usual",
    "T likeness to usual",
    "T distance from usual",
    "T size over usual",
    "QRS width",
    "QRS width over usual",
    "QRS steepness over usual",
    "previous QRS likeness",
    "next QRS likeness",
    "usual irregularity nearby",
    "earliness over that",
    "P likeness nearby",
    "P likeness over nearby",
    "QRS likeness over usual",
    "QRS distance over nearby",
)

_Columns = dict[str, Floats]  # features by name, each (n_beats,)


def beat_context(samples: Samples, rate: float, beats: Sequence[Beat]) -> Floats:
    """Return (n_beats, len(NAMES)). Ratios are given as logarithms, and correlations as Fisher's z."""
    signal = resample(samples, rate, to_hz=_RATE)
    interval_before = np.maximum([beat.at - beat.before for beat in beats], _SHORTEST_INTERVAL_S)
    interval_after = np.maximum([beat.after - beat.at for beat in beats], _SHORTEST_INTERVAL_S)
    usual_interval = np.array([beat.usual for beat in beats])
    on_time = interval_before >= np.quantile(interval_before, 0.4)
    columns = _timing(interval_before, interval_after, usual_interval)
    columns |= _shape(signal, beats, on_time)
    columns |= _against_nearby_beats(columns)
    return np.column_stack([columns[name] for name in NAMES])


def _timing(before: Floats, after: Floats, usual: Floats) -> _Columns:
    """The arguments are the intervals around each beat, in seconds."""
    ratios = {
        "interval before over usual": before / usual,
        "interval after over usual": after / usual,
        "before over after": before / after,
        "both over usual": (before + after) / 2 / usual,
        "interval before over the recording's mean": before / before.mean(),
        "interval after over the recording's mean": after / before.mean(),
        "interval before over the long ones": before / np.quantile(before, 0.9),
        "interval before over the nearby mean": before / uniform_filter1d(before, 61, mode="reflect"),
    }
    columns = {name: np.log(np.clip(values, 0.2, 5)) for name, values in ratios.items()}
    irregularity = np.abs(np.log(before / after)).clip(0, 0.3)
    columns["irregularity nearby"] = uniform_filter1d(irregularity, 21)
    return columns


def _shape(signal: Samples, beats: Sequence[Beat], on_time: Mask) -> _Columns:
    """Compare each beat's waves with those of the usual beat, which is the median of the beats that came on time."""
    waveforms = _waveforms(signal, [beat.at for beat in beats])
    template = np.median(waveforms[on_time], axis=0)
    qrs_size = template[_QRS].std() + 1e-9
    size_floor = 0.01 * qrs_size
    columns = {}
    for name, wave in _WAVES.items():
        distance = np.log((waveforms[:, wave] - template[wave]).std(axis=1) / qrs_size + 0.01)
        relative_size = (waveforms[:, wave].std(axis=1) + size_floor) / (template[wave].std() + size_floor)
        columns[f"{name} likeness to usual"] = _likeness(waveforms[:, wave], template[wave])
        columns[f"{name} distance from usual"] = distance - np.median(distance)
        columns[f"{name} size over usual"] = np.log(relative_size)

    complexes = waveforms[:, _QRS]
    steepness = np.abs(np.diff(complexes)).max(axis=1) + 1e-9
    width = np.log(np.abs(complexes).sum(axis=1) / steepness + 0.1)  # a wide complex has much area for its slope
    columns["QRS width"] = width
    columns["QRS width over usual"] = width - np.median(width)
    columns["QRS steepness over usual"] = np.log(steepness / np.median(steepness))

    previous_waveforms = _waveforms(signal, [beat.before for beat in beats])
    next_waveforms = _waveforms(signal, [beat.after for beat in beats])
    columns["previous QRS likeness"] = _likeness(previous_waveforms[:, _QRS], template[_QRS])
    columns["next QRS likeness"] = _likeness(next_waveforms[:, _QRS], template[_QRS])
    return columns


def _against_nearby_beats(columns: _Columns) -> _Columns:
    """In fibrillation every interval is irregular and no beat has a P wave, so an early beat means little."""
    p_likeness = columns["P likeness to usual"]
    qrs_likeness = columns["QRS likeness to usual"]
    qrs_distance = columns["QRS distance from usual"]
    nearby_irregularity = _nearby_median(np.abs(columns["before over after"]))
    nearby_p_likeness = _nearby_median(p_likeness)
    return {
        "usual irregularity nearby": np.log(nearby_irregularity + 0.02),
        "earliness over that": np.arcsinh(columns["interval before over usual"] / (nearby_irregularity + 0.03)),
        "P likeness nearby": nearby_p_likeness,
        "P likeness over nearby": p_likeness - nearby_p_likeness,
        "QRS likeness over usual": qrs_likeness - np.median(qrs_likeness),
        "QRS distance over nearby": qrs_distance - _nearby_median(qrs_distance),
    }


def _nearby_median(values: Floats) -> Floats:
    n_beats = 41
    return median_filter(values, n_beats, mode="nearest" if len(values) < n_beats else "reflect")


def _waveforms(signal: Samples, times: Sequence[float]) -> Floats:
    """Return the signal around each time in seconds, less its median, (n_times, len(_OFFSETS))."""
    centres = np.rint(np.array(times) * _RATE).astype(int)
    waveforms = signal[np.clip(centres[:, None] + _OFFSETS, 0, len(signal) - 1)]
    return waveforms - np.median(waveforms, axis=1, keepdims=True)


def _likeness(rows: Floats, template: Floats) -> Floats:
    """Return Fisher's z of each row's correlation with the template. The 0.99 keeps a perfect match finite."""
    correlations = (0.99 * standardise(template)) @ standardise(rows.T) / len(template)
    return np.arctanh(correlations)

"""An ECG beat's timing and shape, each against what is usual in its own recording. No label is used."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from pcgcore.numerics.arrays import Floats, Samples, standardise
from pcgcore.segmentation.cycles import Beat
from pcgcore.signal.filters import resample

_RATE = 180
_OFFSETS = np.arange(-45, 73)  # 250 ms before the R peak to 400 ms after
_WAVES = {"P": slice(0, 34), "QRS": slice(33, 62), "T": slice(62, None)}
_TIMING = (
    *("interval before over usual", "interval after over usual", "before over after", "both over usual"),
    *("interval before over the recording's mean", "interval after over the recording's mean"),
    *("interval before over the long ones", "interval before over the nearby mean", "irregularity nearby"),
)
NAMES = (
    *_TIMING,
    *(f"{wave} {what}" for wave in _WAVES for what in ("likeness to usual", "distance from usual", "size over usual")),
    *("QRS width", "QRS width over usual", "QRS steepness over usual", "previous QRS likeness", "next QRS likeness"),
    *("usual irregularity nearby", "earliness over that", "P likeness nearby", "P likeness over nearby"),
    *("QRS likeness over usual", "QRS distance over nearby"),
)


def beat_context(samples: Samples, rate: float, beats: Sequence[Beat]) -> Floats:
    """Return (n_beats, len(NAMES)). The usual beat is the median of those that came on time."""
    signal = resample(samples, rate, to_hz=_RATE)
    before, at, after, usual = np.array([(one.before, one.at, one.after, one.usual) for one in beats]).T
    early, late = np.maximum(at - before, 0.05), np.maximum(after - at, 0.05)
    nearby, mean = uniform_filter1d(early, 61, mode="reflect"), early.mean()
    ratios = [early / usual, late / usual, early / late, (early + late) / 2 / usual, early / mean, late / mean]
    ratios += [early / np.quantile(early, 0.9), early / nearby]
    columns = [*np.log(np.clip(ratios, 0.2, 5)), uniform_filter1d(np.abs(np.log(early / late)).clip(0, 0.3), 21)]

    def shapes(times: Floats) -> Floats:
        cut = signal[np.clip(np.rint(times * _RATE).astype(int)[:, None] + _OFFSETS, 0, len(signal) - 1)]
        return cut - np.median(cut, axis=1, keepdims=True)

    own = shapes(at)
    template = np.median(own[early >= np.quantile(early, 0.4)], axis=0)
    scale, qrs = template[_WAVES["QRS"]].std() + 1e-9, _WAVES["QRS"]
    for wave in _WAVES.values():
        distance = np.log((own[:, wave] - template[wave]).std(axis=1) / scale + 0.01)
        size = np.log((own[:, wave].std(axis=1) + 0.01 * scale) / (template[wave].std() + 0.01 * scale))
        columns += [_likeness(own[:, wave], template[wave]), distance - np.median(distance), size]
    steepness = np.abs(np.diff(own[:, qrs])).max(axis=1) + 1e-9
    width = np.log(np.abs(own[:, qrs]).sum(axis=1) / steepness + 0.1)
    columns += [width, width - np.median(width), np.log(steepness / np.median(steepness))]
    columns += [_likeness(shapes(times)[:, qrs], template[qrs]) for times in (before, after)]
    return np.column_stack([*columns, *_against_nearby(dict(zip(NAMES, columns, strict=False)))])


def _against_nearby(found: dict[str, Floats]) -> list[Floats]:
    """In fibrillation every interval is irregular and no beat has a P wave, so an early beat means little."""
    p_wave, likeness, distance = (
        found[name] for name in ("P likeness to usual", "QRS likeness to usual", "QRS distance from usual")
    )
    irregular, usual_p, usual_distance = (
        median_filter(values, 41, mode="nearest" if len(values) < 41 else "reflect")
        for values in (np.abs(found["before over after"]), p_wave, distance)
    )
    earliness = np.arcsinh(found["interval before over usual"] / (irregular + 0.03))
    return [
        np.log(irregular + 0.02),
        earliness,
        usual_p,
        p_wave - usual_p,
        likeness - np.median(likeness),
        distance - usual_distance,
    ]


def _likeness(rows: Floats, template: Floats) -> Floats:
    return np.arctanh(0.99 * standardise(template) @ standardise(rows.T) / len(template))

"""A recording's spectrum in each cardiac phase, with its timing.

A device adds about the same number of dB to a band in every phase. Differences within one band, and times, therefore
hardly depend on the device. NAMES declares those features as device-independent, and users know them by the word "own".
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.feature_names import FeatureName
from pcgcore.numerics.summaries import column_medians
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.signal.spectra import power_frames, relative_levels, summing_matrix

_RATE = 2000
_WIDTH = 80  # frames of 40 ms
_HOP = 10  # every 5 ms
_BAND_EDGES_HZ = (12, 37, 62, 87, 112, 137, 187, 237, 287, 362, 462, 612, 787, 987)
_LONG_TERM_EDGES = np.unique(np.geomspace(2, 512, 40).astype(int))  # in bins of 2 Hz

_PHASES = ("S1", "systole", "S2", "diastole")
_THIRDS = ("early systole", "mid systole", "late systole", "early diastole", "mid diastole", "late diastole")
_SYSTOLE = _PHASES.index("systole")
_DIASTOLE = _PHASES.index("diastole")
_STEPS = 18  # evenly spaced moments at which each phase is sampled
# Systole and diastole keep 15 ms clear of the sounds, whose tails would pass for a murmur.
_MARGINS_S = (0, 0.015, 0, 0.015)
_TIMINGS = ("cycle", "S1", "systole", "S2", "diastole", "systolic share", "confidence")


def _feature_names() -> tuple[FeatureName, ...]:
    """Declare the features, in the order in which `phase_spectra` computes them."""
    names = []
    for phase in _PHASES:
        names += _in_each_band(phase)
    for low_bin, high_bin in pairwise(_LONG_TERM_EDGES.tolist()):
        names.append(FeatureName(f"long-term {2 * low_bin}-{2 * high_bin} Hz", upper_hz=2 * high_bin))
    for phase in _PHASES + _THIRDS:
        if phase != "diastole":
            names += _in_each_band(f"own {phase} over diastole", device_independent=True)
    for phase in _PHASES:
        names += _in_each_band(f"own variation of {phase}", device_independent=True, measures_steadiness=True)
    for measure in ("likeness of cycles", "roughness of systole", "roughness of diastole"):
        names += _in_each_band(f"own {measure}", device_independent=True, measures_steadiness=True)
    for statistic in ("median", "spread of"):
        names += [FeatureName(f"own {statistic} {timing}", device_independent=True) for timing in _TIMINGS]
    names.append(FeatureName("own beat-to-beat change", device_independent=True))
    return tuple(names)


def _in_each_band(
    measure: str, *, device_independent: bool = False, measures_steadiness: bool = False
) -> list[FeatureName]:
    return [
        FeatureName(
            f"{measure} {low_hz}-{high_hz} Hz",
            device_independent=device_independent,
            measures_steadiness=measures_steadiness,
            upper_hz=high_hz,
        )
        for low_hz, high_hz in pairwise(_BAND_EDGES_HZ)
    ]


NAMES = _feature_names()


def phase_spectra(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, len(NAMES)): medians and spreads over the cycles, in log power and in seconds.

    The recording's gain and length play no part.
    """
    sound = unit_peak(resample(samples - samples.mean(), rate, to_hz=_RATE))
    edges = np.array([(cycle.start, cycle.systole, cycle.s2, cycle.diastole, cycle.end) for cycle in cycles])
    levels = _sample_phases(_band_levels(sound), edges)  # cycle, phase, step, band
    between_sounds = levels[:, [_SYSTOLE, _DIASTOLE]]
    third_means = between_sounds.reshape(len(cycles), len(_THIRDS), _STEPS // 3, -1).mean(axis=2)
    phase_means = levels.mean(axis=2)  # cycle, phase, band
    over_diastole = np.concatenate([phase_means, third_means], axis=1) - phase_means[:, [_DIASTOLE]]

    cycle_lengths = edges[:, -1] - edges[:, 0]
    systolic_shares = (edges[:, 2] - edges[:, 0]) / cycle_lengths  # from S1 to S2
    confidences = [cycle.confidence for cycle in cycles]
    timings = np.column_stack([cycle_lengths, np.diff(edges), systolic_shares, confidences])

    blocks: list[Floats | float] = [
        column_medians(phase_means),
        _long_term_spectrum(sound),
        np.delete(column_medians(over_diastole), _DIASTOLE, axis=0),
        _interquartile_range(phase_means),  # the variation of each phase
        _likeness_of_cycles(levels),
        column_medians(between_sounds.std(axis=2)),  # the roughness of systole and of diastole
        column_medians(timings),
        _interquartile_range(timings),
        _beat_to_beat_change(cycle_lengths),
    ]
    return np.concatenate([np.ravel(block) for block in blocks]).reshape(1, -1)


def _band_levels(sound: Samples) -> Floats:
    """Return the log power in each band, relative to the usual power of a frame, (n_frames, n_bands)."""
    spectra = power_frames(sound, width=_WIDTH, hop=_HOP)
    edges = np.ceil(np.array(_BAND_EDGES_HZ) * _WIDTH / _RATE).astype(int)
    return relative_levels(spectra @ summing_matrix(spectra.shape[1], tuple(edges.tolist())))


def _sample_phases(band_levels: Floats, edges: Floats) -> Floats:
    """Return the levels at even steps through each phase, (n_cycles, 4, _STEPS, n_bands). `edges` are in seconds."""
    starts = edges[:, :-1] + _MARGINS_S
    ends = edges[:, 1:] - _MARGINS_S
    elapsed = (np.arange(_STEPS) + 0.5) / _STEPS
    times = starts[..., None] + elapsed * (ends - starts)[..., None]
    frames = (times * _RATE / _HOP).astype(int)
    return band_levels[np.clip(frames, 0, len(band_levels) - 1)]


def _long_term_spectrum(sound: Samples) -> Floats:
    """Return the log of each narrow band's share of the median spectrum."""
    spectrum = column_medians(power_frames(sound, width=1024, hop=512))
    powers = np.add.reduceat(spectrum[: _LONG_TERM_EDGES[-1]], _LONG_TERM_EDGES[:-1])
    return np.log(powers / (powers.sum() + 1e-30) + 1e-12)


def _likeness_of_cycles(levels: Floats) -> Floats:
    """Return, for each band, the variance of the median cycle over the mean variance of a single cycle."""
    courses = levels.reshape(len(levels), len(_PHASES) * _STEPS, -1)  # cycle, moment, band
    centred = courses - levels.mean(axis=(1, 2))[:, None]
    return column_medians(centred).var(axis=0) / (centred.var(axis=1).mean(axis=0) + 1e-9)


def _beat_to_beat_change(cycle_lengths: Floats) -> float:
    if len(cycle_lengths) < 2:
        return 0.0
    return float(np.median(np.abs(np.diff(np.log(cycle_lengths)))))


def _interquartile_range(values: Floats) -> Floats:
    lower_quartile, upper_quartile = np.quantile(values, (0.25, 0.75), axis=0)
    return upper_quartile - lower_quartile

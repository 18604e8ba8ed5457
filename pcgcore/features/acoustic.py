"""The voice-analysis features of Sahraee et al. 2024, for a whole recording."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import fft

from pcgcore.numerics.arrays import Floats, Samples, ratio, standardise
from pcgcore.segmentation.cycles import Cycle
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.signal.spectra import power_frames

_RATE = 2000
_WINDOW = 512
_PREDICTION_ORDER = 8
_MEL_BANDS = 20
_MFCC_NAMES = tuple(f"MFCC {number}" for number in range(1, 13))
NAMES_35 = (
    "zero-crossing rate",
    "S1 duration",
    "S2 duration",
    "cycle duration",
    "power",
    "Shannon energy",
    "RMS",
    "heart rate",
    "heart-rate variability",
    "temporal centroid",
    "cycle peak",
    "absolute jitter",
    "relative jitter",
    "absolute shimmer",
    "relative shimmer",
    *_MFCC_NAMES,
    "spectral centroid",
    "fundamental",
    "effective bandwidth",
    "highest frequency",
    "mean",
    "variance",
    "kurtosis",
    "skewness",
)
NAMES_41 = (*NAMES_35, "rap", "ppq5", "apq3", "apq5", "ShdB", "centroid correlation")


def acoustic35(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, 35), in the order of NAMES_35. The recording is first divided by its peak.

    Times are in seconds, frequencies in Hz, the heart rate in beats a minute, and relative measures in percent.
    """
    sound = unit_peak(resample(samples, rate, to_hz=_RATE))
    features = _waveform_features(sound) | _cycle_features(sound, cycles) | _spectral_features(sound)
    return np.array([[features[name] for name in NAMES_35]])


def acoustic41(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, 41): the 35, then the perturbation of formant and amplitude over windows of 512 samples."""
    sound = unit_peak(resample(samples, rate, to_hz=_RATE))
    padded = np.pad(sound, (0, max(0, _WINDOW - len(sound))))  # to at least one window
    n_windows = len(padded) // _WINDOW
    windows = padded[: n_windows * _WINDOW].reshape(n_windows, _WINDOW)
    formants = first_formants(windows)
    amplitudes = np.abs(windows).sum(axis=1) + 1e-9
    temporal_centroids, spectral_centroids = standardise(_cycle_centroids(sound, cycles)).T
    last_six = [
        perturbation(formants, 3),  # rap
        perturbation(formants, 5),  # ppq5
        perturbation(amplitudes, 3),  # apq3
        perturbation(amplitudes, 5),  # apq5
        _mean_step(20 * np.log10(amplitudes)),  # ShdB
        np.mean(temporal_centroids * spectral_centroids),
    ]
    return np.column_stack([acoustic35(sound, _RATE, cycles), [last_six]])


def perturbation(values: Floats, points: int) -> float:
    """Return the mean distance from the moving mean of an odd number of `points`, as a percentage of the mean."""
    if len(values) < points:
        return 0.0
    moving_means = np.convolve(values, np.ones(points) / points, "valid")
    margin = points // 2
    distances = np.abs(values[margin:-margin] - moving_means)
    return 100 * ratio(distances.mean(), values.mean())


def first_formants(windows: Floats) -> Floats:
    """Return each window's lowest resonance in Hz, (n_windows,), from the poles of its linear predictor, or 0."""
    order = _PREDICTION_ORDER
    n_windows, width = windows.shape
    power = np.abs(fft.rfft(windows * np.hamming(width), 2 * width)) ** 2
    autocorrelations = fft.irfft(power)[:, : order + 1]
    autocorrelations[:, 0] = autocorrelations[:, 0] * (1 + 1e-9) + 1e-30  # so that silence can be solved too

    # The Yule-Walker equations give the predictors. SciPy's solve_toeplitz would round differently.
    lag_matrix = np.abs(np.arange(order)[:, None] - np.arange(order))
    predictors = np.linalg.solve(autocorrelations[:, lag_matrix], autocorrelations[:, 1:, None])[..., 0]

    # A predictor's poles are the eigenvalues of its companion matrix.
    companions = np.tile(np.eye(order, k=-1), (n_windows, 1, 1))
    companions[:, 0] = predictors
    poles = np.linalg.eigvals(companions)
    is_resonance = (poles.imag > 0) & (np.abs(poles) > 0.7)
    pole_hz = np.angle(poles) * _RATE / (2 * np.pi)
    lowest_hz = np.where(is_resonance, pole_hz, np.inf).min(axis=1)
    return np.nan_to_num(lowest_hz, posinf=0)


def _waveform_features(sound: Samples) -> dict[str, float]:
    energy = sound**2
    standardised = standardise(sound)
    return {
        "zero-crossing rate": np.count_nonzero(np.diff(sound > 0)) * _RATE / len(sound),
        "power": energy.mean(),
        "Shannon energy": -float(np.mean(energy * np.log(energy + 1e-12))),
        "RMS": np.sqrt(energy.mean()),
        "mean": sound.mean(),
        "variance": sound.var(),
        "kurtosis": float(np.mean(standardised**4)),
        "skewness": float(np.mean(standardised**3)),
    }


def _cycle_features(sound: Samples, cycles: Sequence[Cycle]) -> dict[str, float]:
    lengths = np.array([cycle.end - cycle.start for cycle in cycles])
    peaks = np.array([np.abs(sound[cycle.cut(_RATE)]).max() for cycle in cycles])
    jitter = _mean_step(lengths)
    shimmer = _mean_step(peaks)
    return {
        "S1 duration": float(np.mean([cycle.systole - cycle.start for cycle in cycles])),
        "S2 duration": float(np.mean([cycle.diastole - cycle.s2 for cycle in cycles])),
        "cycle duration": lengths.mean(),
        "heart rate": 60 / lengths.mean(),
        "heart-rate variability": lengths.std(),
        "temporal centroid": _cycle_centroids(sound, cycles)[:, 0].mean(),
        "cycle peak": peaks.mean(),
        "absolute jitter": jitter,
        "relative jitter": 100 * ratio(jitter, lengths.mean()),
        "absolute shimmer": shimmer,
        "relative shimmer": 100 * ratio(shimmer, peaks.mean()),
    }


def _spectral_features(sound: Samples) -> dict[str, float]:
    spectra = power_frames(sound, width=_WINDOW, hop=_WINDOW // 2)
    cepstra = fft.dct(np.log(spectra @ _mel_bank() + 1e-10), norm="ortho")
    mfccs = cepstra[:, 1 : len(_MFCC_NAMES) + 1].mean(axis=0)
    features = dict(zip(_MFCC_NAMES, mfccs, strict=True))

    spectrum = spectra.mean(axis=0)
    hertz = fft.rfftfreq(_WINDOW, 1 / _RATE)
    centroid_hz = _weighted_mean(hertz, spectrum)
    roll_off_bin = np.searchsorted(np.cumsum(spectrum), 0.99 * spectrum.sum())
    features["spectral centroid"] = centroid_hz
    features["fundamental"] = hertz[spectrum.argmax()]
    features["effective bandwidth"] = np.sqrt(_weighted_mean((hertz - centroid_hz) ** 2, spectrum))
    features["highest frequency"] = hertz[roll_off_bin]
    return features


def _mean_step(values: Floats) -> float:
    """Return the mean absolute difference between neighbours."""
    if len(values) < 2:
        return 0.0
    return float(np.abs(np.diff(values)).mean())


def _weighted_mean(values: Floats, weights: Floats) -> float:
    return ratio(float(values @ weights), weights.sum())  # np.average would refuse silence


def _cycle_centroids(sound: Samples, cycles: Sequence[Cycle]) -> Floats:
    """Return each cycle's centre of energy in seconds and in Hz, (n_cycles, 2)."""
    centroids = []
    for cycle in cycles:
        piece = sound[cycle.cut(_RATE)]
        in_time = _weighted_mean(np.arange(len(piece)) / _RATE, piece**2)
        in_frequency = _weighted_mean(fft.rfftfreq(len(piece), 1 / _RATE), np.abs(fft.rfft(piece)) ** 2)
        centroids.append((in_time, in_frequency))
    return np.array(centroids)


@cache
def _mel_bank() -> Floats:
    """Return triangles on the mel scale from 20 to 500 Hz, (n_bins, _MEL_BANDS)."""
    corner_hz = 700  # the mel scale is the logarithm of the frequency plus this
    edges_hz = np.geomspace(20 + corner_hz, 500 + corner_hz, _MEL_BANDS + 2) - corner_hz
    hertz = fft.rfftfreq(_WINDOW, 1 / _RATE)
    triangles = [np.interp(hertz, edges_hz[band : band + 3], (0, 1, 0)) for band in range(_MEL_BANDS)]
    return np.array(triangles).T

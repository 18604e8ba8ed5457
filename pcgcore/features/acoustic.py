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
NAMES_35 = (
    *("zero-crossing rate", "S1 duration", "S2 duration", "cycle duration", "power", "Shannon energy", "RMS"),
    *("heart rate", "heart-rate variability", "temporal centroid", "cycle peak"),
    *("absolute jitter", "relative jitter", "absolute shimmer", "relative shimmer"),
    *(f"MFCC {number}" for number in range(1, 13)),
    *("spectral centroid", "fundamental", "effective bandwidth", "highest frequency"),
    *("mean", "variance", "kurtosis", "skewness"),
)
NAMES_41 = (*NAMES_35, "rap", "ppq5", "apq3", "apq5", "ShdB", "centroid correlation")


def acoustic35(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, 35). The recording is first divided by its peak."""
    sound = unit_peak(resample(samples, rate, to_hz=_RATE))
    lengths = np.array([cycle.end - cycle.start for cycle in cycles])
    peaks = np.array([np.abs(sound[cycle.cut(_RATE)]).max() for cycle in cycles])
    energy, scaled = sound**2, standardise(sound)
    spectra = power_frames(sound, width=_WINDOW, hop=_WINDOW // 2)
    spectrum, hertz = spectra.mean(axis=0), fft.rfftfreq(_WINDOW, 1 / _RATE)
    centroid = _centroid(hertz, spectrum)
    values = [
        np.count_nonzero(np.diff(sound > 0)) * _RATE / len(sound),
        np.mean([cycle.systole - cycle.start for cycle in cycles]),
        np.mean([cycle.diastole - cycle.s2 for cycle in cycles]),
        *(lengths.mean(), energy.mean(), -np.mean(energy * np.log(energy + 1e-12)), np.sqrt(energy.mean())),
        *(60 / lengths.mean(), lengths.std(), _centroids(sound, cycles)[:, 0].mean(), peaks.mean()),
        *(_mean_step(lengths), 100 * ratio(_mean_step(lengths), lengths.mean())),
        *(_mean_step(peaks), 100 * ratio(_mean_step(peaks), peaks.mean())),
        *fft.dct(np.log(spectra @ _mel_bank() + 1e-10), norm="ortho")[:, 1:13].mean(axis=0),
        *(centroid, hertz[spectrum.argmax()], np.sqrt(_centroid((hertz - centroid) ** 2, spectrum))),
        hertz[np.searchsorted(np.cumsum(spectrum), 0.99 * spectrum.sum())],
        *(sound.mean(), sound.var(), np.mean(scaled**4), np.mean(scaled**3)),
    ]
    return np.array([values])


def acoustic41(samples: Samples, rate: float, cycles: Sequence[Cycle]) -> Floats:
    """Return (1, 41): the 35, then the perturbation of formant and amplitude over windows of 512 samples."""
    sound = unit_peak(resample(samples, rate, to_hz=_RATE))
    windows = np.pad(sound, (0, max(0, _WINDOW - len(sound))))
    windows = windows[: len(windows) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    formants, amplitudes = first_formants(windows), np.abs(windows).sum(axis=1) + 1e-9
    temporal, spectral = standardise(_centroids(sound, cycles)).T
    six = [
        *(perturbation(values, points) for values in (formants, amplitudes) for points in (3, 5)),
        _mean_step(20 * np.log10(amplitudes)),
        np.mean(temporal * spectral),
    ]
    return np.column_stack([acoustic35(sound, _RATE, cycles), [six]])


def perturbation(values: Floats, points: int) -> float:
    """The mean distance from the moving mean, as a percentage of the mean."""
    if len(values) < points:
        return 0.0
    moving = np.convolve(values, np.ones(points) / points, "valid")
    return 100 * ratio(np.abs(values[points // 2 : -(points // 2)] - moving).mean(), values.mean())


def first_formants(windows: Floats) -> Floats:
    """Return each window's lowest resonance in Hz, from the poles of its linear predictor."""
    order = _PREDICTION_ORDER
    lags = fft.irfft(np.abs(fft.rfft(windows * np.hamming(windows.shape[1]), 2 * windows.shape[1])) ** 2)[
        :, : order + 1
    ]
    lags[:, 0] = lags[:, 0] * (1 + 1e-9) + 1e-30
    companions = np.tile(np.eye(order, k=-1), (len(windows), 1, 1))
    companions[:, 0] = np.linalg.solve(
        lags[:, np.abs(np.arange(order)[:, None] - np.arange(order))], lags[:, 1:, None]
    )[..., 0]
    poles = np.linalg.eigvals(companions)
    hertz = np.where((poles.imag > 0) & (np.abs(poles) > 0.7), np.angle(poles) * _RATE / (2 * np.pi), np.inf).min(
        axis=1
    )
    return np.nan_to_num(hertz, posinf=0)


def _mean_step(values: Floats) -> float:
    return float(np.abs(np.diff(values)).mean()) if len(values) > 1 else 0.0


def _centroid(places: Floats, weights: Floats) -> float:
    return ratio(float(places @ weights), weights.sum())


def _centroids(sound: Samples, cycles: Sequence[Cycle]) -> Floats:
    """Each cycle's centre of energy in seconds and in Hz, (n_cycles, 2)."""
    return np.array(
        [
            (
                _centroid(np.arange(len(piece)) / _RATE, piece**2),
                _centroid(fft.rfftfreq(len(piece), 1 / _RATE), np.abs(fft.rfft(piece)) ** 2),
            )
            for piece in (sound[cycle.cut(_RATE)] for cycle in cycles)
        ]
    )


@cache
def _mel_bank() -> Floats:
    """Twenty triangles on the mel scale, from 20 to 500 Hz."""
    edges, hertz = np.geomspace(720, 1200, 22) - 700, fft.rfftfreq(_WINDOW, 1 / _RATE)
    return np.array([np.interp(hertz, edges[at : at + 3], (0, 1, 0)) for at in range(20)]).T

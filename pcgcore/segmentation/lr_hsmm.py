"""Logistic regression with a hidden semi-Markov model, after Springer, Tarassenko and Clifford 2016."""

from collections.abc import Iterable

import numpy as np
from scipy.special import log_softmax

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Floats, Samples, standardise
from pcgcore.segmentation.frames import FRAME_HZ, UNMARKED, Example, to_frames, to_spans
from pcgcore.segmentation.viterbi import decode, gaussian_durations
from pcgcore.signal.envelopes import frame_means, hilbert_envelope, homomorphic_envelope
from pcgcore.signal.filters import as_signal, bandpass, remove_spikes, resample
from pcgcore.signal.rhythm import estimate_rhythm
from pcgcore.signal.spectra import power_frames
from pcgcore.signal.wavelets import rebuild
from pcgcore.spans import Span
from pcgcore.weights import Weights

_RATE = 1000
_HOP = _RATE // FRAME_HZ
_S1_S, _S2_S, _SOUND_DEVIATION_S = 0.122, 0.095, 0.022


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    features, envelope = _envelopes(samples, rate)
    log_emissions = log_softmax(features @ weights["coefficients"].T + weights["intercepts"], axis=1)
    path, _ = decode(log_emissions, _durations(*estimate_rhythm(envelope, _RATE)))
    return to_spans(path, np.exp(log_emissions), rate, length=len(samples))


def train(examples: Iterable[Example], *, seed: int = 0) -> Weights:
    """Fit the emissions, with the four states equally likely."""
    from sklearn.linear_model import LogisticRegression

    rows, targets = [], []
    for example in (example for example in examples if example.states):
        features, _ = _envelopes(as_signal(example.samples, example.rate), example.rate)
        frames = to_frames(example.states, example.rate, count=len(features))
        rows.append(features[frames != UNMARKED])
        targets.append(frames[frames != UNMARKED])
    if not rows or len(np.unique(np.concatenate(targets))) < 4:
        raise SignalError("Training a segmenter needs recordings with S1, systole, S2 and diastole marked.")
    model = LogisticRegression(class_weight="balanced", random_state=seed)
    model.fit(np.concatenate(rows), np.concatenate(targets))
    return {"segmenter": np.array("lr-hsmm"), "coefficients": model.coef_, "intercepts": model.intercept_}


def _envelopes(samples: Samples, rate: float) -> tuple[Floats, Samples]:
    """Return the four standardised envelopes at 50 Hz, and the homomorphic one at 1 kHz."""
    sound = remove_spikes(bandpass(resample(samples, rate, to_hz=_RATE), _RATE, low_hz=25, high_hz=400), _RATE)
    hilbert = hilbert_envelope(sound)
    homomorphic = homomorphic_envelope(hilbert, _RATE)
    wavelet = np.abs(rebuild(sound, wavelet="rbio3.9", keep=range(3, 4)))
    band = power_frames(sound, width=50, hop=_HOP, size=100)[:, 4:7].mean(axis=1)  # 40, 50 and 60 Hz
    envelopes = frame_means(np.column_stack([homomorphic, hilbert, wavelet]), _HOP)
    return standardise(np.column_stack([envelopes, band])), homomorphic


def _durations(cycle_s: float, interval_s: float) -> Floats:
    diastole = cycle_s - interval_s - _S2_S
    means = np.array([_S1_S, interval_s - _S1_S, _S2_S, diastole])
    deviations = np.array([_SOUND_DEVIATION_S, 0.025, _SOUND_DEVIATION_S, 0.1 * diastole + 0.01])
    return gaussian_durations(means * FRAME_HZ, deviations * FRAME_HZ)

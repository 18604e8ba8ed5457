"""Logistic regression with a hidden semi-Markov model, after Springer, Tarassenko and Clifford 2016."""

from collections.abc import Iterable

import numpy as np
import scipy

from pcgcore.errors import SignalError
from pcgcore.numerics.arrays import Floats, Samples, standardise
from pcgcore.segmentation.frames import FRAME_HZ, N_STATES, UNMARKED, Example, to_frames, to_spans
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
# The mean durations of the two sounds, and their standard deviation.
_S1_S = 0.122
_S2_S = 0.095
_SOUND_DEVIATION_S = 0.022


def segment(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    """Return the states as spans of samples at `rate` Hz."""
    features, envelope = _envelopes(samples, rate)
    log_emissions = scipy.special.log_softmax(features @ weights["coefficients"].T + weights["intercepts"], axis=1)
    cycle_s, s1_to_s2_s = estimate_rhythm(envelope, _RATE)
    path = decode(log_emissions, _log_durations(cycle_s, s1_to_s2_s))
    return to_spans(path, np.exp(log_emissions), rate, length=len(samples))


def train(examples: Iterable[Example], *, seed: int = 0) -> Weights:
    """Return the weights of emissions fitted to the marked frames, with the four states equally likely."""
    from pcgcore.numerics.regression import logistic_regression

    rows = []
    targets = []
    for example in examples:
        if not example.states:
            continue
        features, _ = _envelopes(as_signal(example.samples, example.rate), example.rate)
        frames = to_frames(example.states, example.rate, count=len(features))
        is_marked = frames != UNMARKED
        rows.append(features[is_marked])
        targets.append(frames[is_marked])
    if not rows or len(np.unique(np.concatenate(targets))) < N_STATES:
        raise SignalError("Training a segmenter needs recordings with S1, systole, S2 and diastole marked.")
    model = logistic_regression(class_weight="balanced", random_state=seed)
    model.fit(np.concatenate(rows), np.concatenate(targets))
    return {"segmenter": np.array("lr-hsmm"), "coefficients": model.coef_, "intercepts": model.intercept_}


def _envelopes(samples: Samples, rate: float) -> tuple[Floats, Samples]:
    """Return the four standardised envelopes at 50 Hz, (n_frames, 4), and the homomorphic one at 1 kHz."""
    sound = resample(samples, rate, to_hz=_RATE)
    sound = bandpass(sound, _RATE, low_hz=25, high_hz=400)
    sound = remove_spikes(sound, _RATE)
    hilbert = hilbert_envelope(sound)
    homomorphic = homomorphic_envelope(hilbert, _RATE)
    wavelet = np.abs(rebuild(sound, wavelet="rbio3.9", keep=range(3, 4)))
    band_power = power_frames(sound, width=50, hop=_HOP, size=100)[:, 4:7].mean(axis=1)  # 40, 50 and 60 Hz
    envelopes = frame_means(np.column_stack([homomorphic, hilbert, wavelet]), _HOP)
    return standardise(np.column_stack([envelopes, band_power])), homomorphic


def _log_durations(cycle_s: float, s1_to_s2_s: float) -> Floats:
    systole_s = s1_to_s2_s - _S1_S
    diastole_s = cycle_s - s1_to_s2_s - _S2_S
    means = np.array([_S1_S, systole_s, _S2_S, diastole_s])
    deviations = np.array([_SOUND_DEVIATION_S, 0.025, _SOUND_DEVIATION_S, 0.1 * diastole_s + 0.01])
    return gaussian_durations(means * FRAME_HZ, deviations * FRAME_HZ)

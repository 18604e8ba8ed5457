"""The one list of the parts that methods are made of. Pages, commands and docs read it."""

import logging
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache, partial
from importlib.metadata import entry_points
from typing import Any

import pywt
from sklearn.preprocessing import FunctionTransformer

from pcgcore.classifiers import regressors
from pcgcore.classifiers.cnn import CNN
from pcgcore.classifiers.elman import Elman
from pcgcore.classifiers.ensemble import AIMS, Ensemble
from pcgcore.classifiers.experts import Experts, written_groups
from pcgcore.classifiers.forest import Forest
from pcgcore.classifiers.knn import KNN
from pcgcore.classifiers.lda import LDA
from pcgcore.classifiers.levenberg import LevenbergMLP
from pcgcore.classifiers.mlp import MLP
from pcgcore.classifiers.rbf import RBFNetwork
from pcgcore.classifiers.svm import SVM
from pcgcore.compat import ensemble_1, preparation_1
from pcgcore.errors import MethodError, explain
from pcgcore.features import (
    acoustic,
    beat_context,
    cochleagram,
    cwt32,
    ecg30,
    log_spectrogram,
    murmur_evidence,
    phases,
    valve45,
)
from pcgcore.methods.parts import NOUNS, Kind, Part
from pcgcore.numerics.deep import require_torch
from pcgcore.reducers.autoencoders import VAE, Autoencoder
from pcgcore.reducers.ga_pearson import GAPearson
from pcgcore.reducers.linear import PCA, ULDA, Fusion, LDAProjection
from pcgcore.reducers.patient_rows import PatientRows
from pcgcore.reducers.t_test import TTest
from pcgcore.reducers.wrappers import NSMOSOS, Evolution, GAWrapper
from pcgcore.signal import preparation
from pcgcore.signal.noise import NOISES, add_noise

ENTRY_POINTS = "pcg_workbench.parts"


def _no_reduction() -> FunctionTransformer:
    return FunctionTransformer()


def _check_target(settings: dict[str, Any], classes: Sequence[str]) -> None:
    if settings["target"] not in ("", *classes):
        raise MethodError(f"Its target {settings['target']!r} is not one of the classes {', '.join(classes)}.")


def _check_structure(settings: dict[str, Any], classes: Sequence[str]) -> None:
    if settings["structure"] != "auto":
        written_groups(settings["structure"], classes)


def _check_costs(settings: dict[str, Any], classes: Sequence[str]) -> None:
    if bool(settings["miss_cost"]) != bool(settings["false_alarm_cost"]):
        raise MethodError("Give both its miss_cost and its false_alarm_cost, in the same unit.")
    if settings["miss_cost"] and settings["aim"] not in ("balanced", "sources"):
        raise MethodError(f"Give it either the costs or the aim {settings['aim']}, since each sets the threshold.")


def _check_torch(settings: dict[str, Any], classes: Sequence[str]) -> None:
    require_torch("It")


# Each takes a name, a summary and what makes the part, and then the keywords of `Part`, in parts.py.
_step = partial(Part, "preparation")
_features = partial(Part, "features")
_reducer = partial(Part, "reducer")
_classifier = partial(Part, "classifier")
_experts = partial(_classifier, choices={"gate": ("mlp", "rbf")}, check=_check_structure)
_WAVELETS = {"wavelet": tuple(pywt.wavelist(kind="discrete"))}
_SIZES = (4, 8, 16)  # one search for PCA and the autoencoders, so that tuning favours none of them
_ACOUSTIC_PREPARATION = ("bandpass-25", "remove-spikes")

_PARTS = (
    _step("bandpass", "Butterworth band-pass, 20-400 Hz", preparation.bandpass),
    _step("bandpass-25", "Butterworth band-pass, 25-400 Hz", partial(preparation.bandpass, low_hz=25.0, order=4)),
    _step(
        "remove-breathing",
        "Drop the wavelet approximation",
        preparation.remove_breathing,
        choices=_WAVELETS,
        version=2,
        earlier={1: preparation_1.remove_breathing},
    ),
    _step("remove-spikes", "Zero the spikes, after Schmidt", preparation.remove_spikes),
    _step("min-max", "2 kHz, scaled to 0-1", preparation.min_max),
    _step("lms", "Adaptive line enhancer at 4 kHz", preparation.lms),
    _step("ecg-lowpass", "Butterworth low-pass, 50 Hz", preparation.ecg_lowpass),
    _step(
        "remove-baseline",
        "Drop an ECG's baseline wander",
        preparation.remove_baseline,
        choices=_WAVELETS,
        version=2,
        earlier={1: preparation_1.remove_baseline},
    ),
    _step("noise", "Add synthetic noise, to test a method", add_noise, choices={"kind": NOISES}),
    _features(
        "valve45",
        "45 wavelet, time and energy measures of each cycle",
        valve45.valve45,
        title="Valve measures",
        columns=valve45.NAMES,
        preparation=("bandpass", "remove-breathing"),
        choices=_WAVELETS,
    ),
    _features(
        "cochleagram",
        "Log power of each cycle in 64 gammatone bands",
        cochleagram.cochleagram,
        title="Cochleagram",
        columns=cochleagram.NAMES,
        preparation=("min-max",),
    ),
    _features(
        "gfcc",
        "Cosine transform of the cochleagram",
        cochleagram.gfcc,
        title="Gammatone cepstrum",
        preparation=("min-max",),
    ),
    _features(
        "cwt32",
        "Wavelet power in 32 parts of each cycle",
        cwt32.cwt32,
        title="Wavelet power",
        cost=8.0,
        columns=cwt32.NAMES,
        preparation=("lms",),
    ),
    _features(
        "acoustic35",
        "35 time, spectral and statistical measures of a recording",
        acoustic.acoustic35,
        title="Acoustic measures",
        cost=5.0,
        columns=acoustic.NAMES_35,
        preparation=_ACOUSTIC_PREPARATION,
        whole_recording=True,
    ),
    _features(
        "acoustic41",
        "Those 35, and six of jitter and shimmer",
        acoustic.acoustic41,
        title="Acoustic measures with jitter",
        cost=6.0,
        columns=acoustic.NAMES_41,
        preparation=_ACOUSTIC_PREPARATION,
        whole_recording=True,
    ),
    _features(
        "ecg30",
        "30 wavelet and time measures of three ECG beats",
        ecg30.ecg30,
        title="ECG wavelet measures",
        columns=ecg30.NAMES,
        preparation=("ecg-lowpass", "remove-baseline"),
        signal="ecg",
        choices=_WAVELETS,
    ),
    _features(
        "phases",
        "Spectra of S1, systole, S2 and diastole, with their timing",
        phases.phase_spectra,
        title="Phase spectra",
        columns=phases.NAMES,
        whole_recording=True,
    ),
    _features(
        "murmurs",
        "What the murmur detector hears in each part of the cycle",
        murmur_evidence.murmur_evidence,
        title="Murmur evidence",
        cost=8.0,
        columns=murmur_evidence.NAMES,
        whole_recording=True,
    ),
    _features(
        "phases-murmurs",
        "The spectra of the four phases, and what the murmur detector hears",
        murmur_evidence.phases_and_murmurs,
        title="Phase spectra with murmur evidence",
        cost=9.0,
        columns=murmur_evidence.NAMES_WITH_PHASES,
        whole_recording=True,
    ),
    _features(
        "spectrogram",
        "A log spectrogram of each cycle, for cnn",
        log_spectrogram.log_spectrogram,
        title="Spectrogram",
        columns=log_spectrogram.NAMES,
    ),
    _features(
        "beat-context",
        "An ECG beat's timing and shape against its recording's usual",
        beat_context.beat_context,
        title="Beat in context",
        columns=beat_context.NAMES,
        preparation=("ecg-lowpass", "remove-baseline"),
        signal="ecg",
    ),
    _reducer("none", "Keep every feature", _no_reduction, title="No reduction", cost=0.0),
    _reducer(
        "ga-pearson",
        "Genetic search for relevant, non-redundant features",
        GAPearson,
        title="GA-Pearson",
        cost=0.5,
        check=_check_target,
    ),
    _reducer(
        "vae",
        "Latent means of a variational autoencoder",
        VAE,
        title="VAE",
        cost=3.0,
        fast_gain=2.5,
        grid={"latent": _SIZES},
    ),
    _reducer("pca", "Principal components", PCA, title="PCA", cost=0.05, grid={"components": _SIZES}),
    _reducer("lda", "Fisher's discriminant directions", LDAProjection, title="LDA", cost=0.05),
    _reducer("ulda", "Uncorrelated discriminant directions", ULDA, title="Uncorrelated LDA"),
    _reducer("fusion", "PCA, LDA and ULDA of each block of 15 features", Fusion, title="Fusion"),
    _reducer(
        "sites", "One row for a patient, with each site and posture apart", PatientRows, title="By site", cost=0.05
    ),
    _reducer(
        "ae",
        "Code of a plain autoencoder",
        Autoencoder,
        title="Autoencoder",
        cost=3.0,
        fast_gain=2.5,
        grid={"latent": _SIZES},
    ),
    _reducer(
        "t-test",
        "The features whose class means differ most",
        TTest,
        title="Best by t-test",
        grid={"keep": (10, 20, 40)},
    ),
    _reducer("ga-wrapper", "Genetic search, scored by a classifier", GAWrapper, title="Genetic search", cost=15.0),
    _reducer(
        "evolution",
        "Binary differential evolution, scored by a classifier",
        Evolution,
        title="Differential evolution",
        cost=15.0,
    ),
    _reducer(
        "nsmosos", "Symbiotic search for low error with few features", NSMOSOS, title="Symbiotic search", cost=15.0
    ),
    _classifier(
        "ensemble",
        "Boosting, trees, SVMs and regressions, mixed by inner folds",
        Ensemble,
        title="Ensemble",
        cost=25.0,
        choices={"aim": AIMS},
        regressor=regressors.ensemble,
        check=_check_costs,
        version=2,
        earlier={1: ensemble_1.ensemble},
    ),
    _classifier(
        "mlp",
        "Multilayer perceptron with tanh units",
        MLP,
        title="MLP",
        fast_gain=5.0,
        regressor=regressors.mlp,
        grid={"epochs": (100, 500)},
    ),
    _classifier(
        "elman",
        "Recurrent network over a recording's cycles",
        Elman,
        title="Elman",
        fast_gain=5.0,
        grid={"epochs": (100, 500)},
    ),
    _classifier(
        "svm",
        "Support vector machine with an RBF kernel",
        SVM,
        title="SVM",
        cost=3.0,
        fast_gain=12.0,
        regressor=regressors.svm,
        grid={"C": (0.3, 1.0, 3.0, 10.0)},
    ),
    _classifier(
        "knn",
        "Nearest neighbours",
        KNN,
        title="KNN",
        cost=0.1,
        fast_gain=1.0,
        grid={"neighbours": (5, 15, 45)},
        regressor=regressors.knn,
        choices={"distance": ("euclidean", "mahalanobis")},
    ),
    _classifier(
        "lda",
        "Linear discriminant analysis",
        LDA,
        title="LDA",
        cost=0.05,
        grid={"shrinkage": (0.001, 0.05, 0.3)},
        regressor=regressors.linear,
    ),
    _classifier(
        "rf",
        "Random forest",
        Forest,
        title="Random forest",
        fast_gain=4.0,
        grid={"min_leaf": (2, 10)},
        regressor=regressors.forest,
    ),
    _classifier(
        "knn-mahalanobis",
        "Five neighbours by Mahalanobis distance",
        partial(KNN, neighbours=5, distance="mahalanobis"),
        title="Mahalanobis KNN",
        fast_gain=1.0,
        choices={"distance": ("euclidean", "mahalanobis")},
    ),
    _classifier(
        "cnn",
        "Convolutional network, which needs PyTorch: pip install 'pcg-workbench[deep]'",
        CNN,
        title="Convolutional network",
        cost=90.0,
        grid={"epochs": (4, 8, 16)},
        check=_check_torch,
    ),
    _classifier("mlp-lm", "Perceptron trained by Levenberg-Marquardt", LevenbergMLP, title="Levenberg-Marquardt MLP"),
    _classifier("rbf", "Radial-basis-function network", RBFNetwork, title="RBF network"),
    _experts(
        "experts-mlp",
        "A perceptron picks a group of classes, and its expert the class",
        Experts,
        title="Experts with an MLP gate",
    ),
    _experts(
        "experts-rbf",
        "The same, with an RBF network as the gate",
        partial(Experts, gate="rbf"),
        title="Experts with an RBF gate",
    ),
)


def parts(kind: Kind | None = None) -> list[Part]:
    """Return the built-in parts and then those of plug-ins: all of them, or those of one kind."""
    every_part = [*_PARTS, *_plugins()]
    return [part for part in every_part if kind is None or part.kind == kind]


def installed_part(kind: Kind, name: str) -> Part | None:
    """Return a part by its name, or None. A stored run may name that of a plug-in which has since been removed."""
    return next((part for part in parts(kind) if part.name == name), None)


def find_part(kind: Kind, name: str) -> Part:
    """Return a part by its name, or raise a MethodError that lists the choices."""
    known = {part.name: part for part in parts(kind)}
    if name not in known:
        similar = get_close_matches(name, known, 1)
        hint = f"did you mean {similar[0]!r}? The choices are" if similar else "choose from"
        raise MethodError(f"There is no {NOUNS[kind]} {name!r}; {hint} {', '.join(known)}.")
    return known[name]


@cache
def _plugins() -> list[Part]:
    """Return the parts from other installed packages. A broken package is named, and the rest still work."""
    plugins: list[Part] = []
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            loaded = entry.load()
            offered = [loaded] if isinstance(loaded, Part) else loaded
            for part in offered:
                _check_name(part, [*_PARTS, *plugins])
                plugins.append(part)
        except Exception as error:
            logging.getLogger(__name__).warning("The parts in %s were not loaded: %s", entry.value, explain(error))
    return plugins


def _check_name(part: Part, others: Sequence[Part]) -> None:
    if any(other.kind == part.kind and other.name == part.name for other in others):
        raise MethodError(f"The {NOUNS[part.kind]} name {part.name!r} is taken.")
    if "+" in part.name or part.name != part.name.strip().lower():
        raise MethodError(f"The name {part.name!r} must be in lower case, with no plus sign.")

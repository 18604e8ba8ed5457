"""The one list of the parts that methods are made of. Pages, commands and docs read it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal

from sklearn.preprocessing import FunctionTransformer

from pcgcore.classifiers.elman import Elman
from pcgcore.classifiers.forest import Forest
from pcgcore.classifiers.knn import KNN
from pcgcore.classifiers.lda import LDA
from pcgcore.classifiers.mlp import MLP
from pcgcore.classifiers.svm import SVM
from pcgcore.errors import MethodError
from pcgcore.features import cochleagram, valve45
from pcgcore.reducers.autoencoders import VAE
from pcgcore.reducers.ga_pearson import GAPearson
from pcgcore.reducers.linear import PCA, LDAProjection
from pcgcore.signal import preparation

Kind = Literal["preparation", "features", "reducer", "classifier"]


@dataclass(frozen=True)
class Part:
    """A preparation step or feature set, where `make` is its function, or an estimator, where `make` builds it."""

    kind: Kind
    name: str
    summary: str
    make: Callable[..., Any]
    columns: tuple[str, ...] = ()  # of a feature set
    preparation: tuple[str, ...] = ()  # that a feature set gets unless a method says otherwise

    @property
    def defaults(self) -> dict[str, Any]:
        """The settings that a user may change."""
        parameters = inspect.signature(self.make).parameters.values()
        settable = (one for one in parameters if isinstance(one.default, bool | int | float | str | tuple))
        return {one.name: one.default for one in settable if one.name != "random_state"}


def _no_reduction() -> FunctionTransformer:
    return FunctionTransformer()


_PARTS = (
    Part("preparation", "bandpass", "Butterworth band-pass", preparation.bandpass),
    Part("preparation", "remove-breathing", "Drop the wavelet approximation", preparation.remove_breathing),
    Part("preparation", "min-max", "2 kHz, scaled to 0-1", preparation.min_max),
    Part(
        "features",
        "valve45",
        "45 wavelet, time and energy measures of each cycle",
        valve45.valve45,
        columns=valve45.NAMES,
        preparation=("bandpass", "remove-breathing"),
    ),
    Part(
        "features",
        "cochleagram",
        "Log power of each cycle in 64 gammatone bands",
        cochleagram.cochleagram,
        columns=cochleagram.NAMES,
        preparation=("min-max",),
    ),
    Part("reducer", "none", "Keep every feature", _no_reduction),
    Part("reducer", "ga-pearson", "Genetic search for relevant, non-redundant features", GAPearson),
    Part("reducer", "vae", "Latent means of a variational autoencoder", VAE),
    Part("reducer", "pca", "Principal components", PCA),
    Part("reducer", "lda", "Fisher's discriminant directions", LDAProjection),
    Part("classifier", "mlp", "Multilayer perceptron with tanh units", MLP),
    Part("classifier", "elman", "Recurrent network over a recording's cycles", Elman),
    Part("classifier", "svm", "Support vector machine with an RBF kernel", SVM),
    Part("classifier", "knn", "Nearest neighbours", KNN),
    Part("classifier", "lda", "Linear discriminant analysis", LDA),
    Part("classifier", "rf", "Random forest", Forest),
)


def parts(kind: Kind | None = None) -> list[Part]:
    return [part for part in _PARTS if kind in (None, part.kind)]


def find_part(kind: Kind, name: str) -> Part:
    known = {part.name: part for part in parts(kind)}
    if name not in known:
        noun = "feature set" if kind == "features" else kind
        likely = get_close_matches(name, known, 1)
        hint = f"did you mean {likely[0]!r}? The choices are" if likely else "choose from"
        raise MethodError(f"There is no {noun} {name!r}; {hint} {', '.join(known)}.")
    return known[name]

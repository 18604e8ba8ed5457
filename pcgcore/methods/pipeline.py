"""Take a method from a signal to features, and from features to probabilities.

The scalers and reducers are a plain list, and not a scikit-learn `Pipeline`, for three reasons. Saved models hold that
list. A fold fits it once and shares it among its classifiers. And an estimator gets the patients or the sources simply
by naming them in its `fit`, which a `Pipeline` would need to be told for each step.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler

from pcgcore.errors import MethodError
from pcgcore.methods.method import Method, Step
from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.segmentation.cycles import Piece, moved
from pcgcore.signal.filters import as_signal

_SHORTEST_S = 0.1  # a shorter signal is padded, so that every filter can run
_MARGIN_S = 5  # around a part of a long recording, in which the filters settle
_BLOCK_ROWS = 20_000
_SCALERS = 3  # the transformers that come before the first reducer


def prepare(method: Method, samples: AnySignal, rate: float) -> Iterator[tuple[str, Samples, float]]:
    """Yield the signal as recorded, and then after each preparation step."""
    samples = as_signal(samples, rate)
    missing = max(0, round(_SHORTEST_S * rate) - len(samples))
    samples = np.pad(samples, (0, missing))
    yield "as recorded", samples, rate
    for step in method.preparation:
        samples, rate = step.make(samples, rate, **step.options())
        yield step.name, samples, rate


def extract(method: Method, samples: AnySignal, rate: float, pieces: Sequence[Piece]) -> Floats:
    """Return one row of features for each piece, or one in all. Nothing here learns, so it may be cached.

    A long recording is measured part by part. Its one row is then the mean of its parts', weighted by their pieces.
    """
    parts = parts_of(samples, rate)
    if not parts or not pieces:
        return _extract_whole(method, samples, rate, pieces)
    part_of_piece = np.searchsorted([part.stop for part in parts], [piece.start * rate for piece in pieces], "right")
    by_part = []
    for part in np.unique(part_of_piece):
        own = [pieces[place] for place in np.flatnonzero(part_of_piece == part).tolist()]
        start = max(0, int(min(piece.start for piece in own)) - _MARGIN_S)
        excerpt = samples[round(start * rate) : round((max(piece.end for piece in own) + _MARGIN_S) * rate)]
        by_part.append(_extract_whole(method, excerpt, rate, [moved(piece, -start) for piece in own]))
    rows = np.concatenate(by_part)
    if method.features.part.whole_recording:
        return np.average(rows, axis=0, weights=np.unique(part_of_piece, return_counts=True)[1], keepdims=True)
    return rows[np.argsort(np.argsort(part_of_piece, kind="stable"))]


def _extract_whole(method: Method, samples: AnySignal, rate: float, pieces: Sequence[Piece]) -> Floats:
    stages = [(signal, its_rate) for _, signal, its_rate in prepare(method, samples, rate)]
    samples, rate = stages[-1]
    expected_rows = 1 if method.features.part.whole_recording else len(pieces)
    options = method.features.options()
    if method.features.part.hears_murmurs:
        options["recorded"] = stages[0]
    rows = np.asarray(method.features.make(samples, rate, pieces, **options), dtype=float)
    if rows.ndim != 2 or len(rows) != expected_rows:
        raise MethodError(f"It gave an array of shape {rows.shape}, not one row for each cycle.")
    return np.where(np.isfinite(rows), rows, np.nan if method.features.own else 0)


# What `transformers` does, for a paper's methods section.
SCALING = (
    "Each feature was scaled by its median and quartiles, transformed by the inverse hyperbolic sine (arcsinh), and "
    "standardised."
)


def transformers(method: Method, seed: int) -> list[BaseEstimator]:
    """Return the unfitted scaler and reducers.

    Several features are ratios with long tails. The arcsinh draws these in, so that a few cycles cannot set the scale.
    """
    chain = [
        RobustScaler(),
        FunctionTransformer(_arcsinh_or_0 if method.features.own else np.arcsinh),
        StandardScaler(),
    ]
    for step in method.reducers:
        chain += [estimator(step, seed), StandardScaler()]
    return chain


def _arcsinh_or_0(rows: Floats) -> Floats:
    """Someone's own features may have gaps. After the first scaler, 0 is the median of the training rows."""
    return np.nan_to_num(np.arcsinh(rows))


def scaled(chain: Sequence[BaseEstimator], rows: Floats) -> Floats:
    """Return the rows as the first reducer sees them."""
    return transform(chain[:_SCALERS], rows)


def reducers_in(chain: Sequence[BaseEstimator]) -> Sequence[BaseEstimator]:
    """Return the reducers, without the scaler that follows each."""
    return chain[_SCALERS::2]


def sizes_in(chain: Sequence[BaseEstimator]) -> list[int]:
    """Return the number of features before the first fitted reducer, and then after each."""
    return [int(scaler.n_features_in_) for scaler in chain[_SCALERS - 1 :: 2]]


def estimator(step: Step, seed: int, *, for_numbers: bool = False) -> BaseEstimator:
    """Return a step's unfitted reducer, classifier or regressor, seeded if it takes a seed."""
    unfitted = step.regressor() if for_numbers else step.make(**step.options())
    parameters = unfitted.get_params()
    if "random_state" in parameters and not step.own:
        unfitted = unfitted.set_params(random_state=seed)
    for name, value in parameters.items():  # those of the estimators inside it too, unless someone chose their seed
        if name.split("__")[-1] == "random_state" and value is None:
            unfitted = unfitted.set_params(**{name: seed})
        elif hasattr(value, "split") and getattr(value, "random_state", 0) is None and getattr(value, "shuffle", True):
            value.random_state = seed  # a splitter, of which `unfitted` has its own copy
    return unfitted


def fit_transformers(chain: Sequence[BaseEstimator], rows: Floats, labels: Ints, context: dict[str, Any]) -> Floats:
    """Fit each transformer on the output of the one before, and return the last one's output."""
    for transformer in chain:
        fitted = call(transformer.fit, rows, labels, **context)
        rows = call(fitted.transform, rows, **context)
    return rows


def transform(chain: Sequence[BaseEstimator], rows: Floats, chosen: Ints | None = None, **context: Any) -> Floats:
    """Return the rows, or only the `chosen` ones, after each fitted transformer in turn.

    Many rows go a block at a time, to spare memory, unless a reducer has to see all of a patient's at once.
    """
    asked = [asked_for(transformer.transform, context) for transformer in chain]
    positions = np.arange(len(rows)) if chosen is None else chosen
    if len(positions) > 2 * _BLOCK_ROWS and not any(asked):
        blocks = np.split(positions, range(_BLOCK_ROWS, len(positions), _BLOCK_ROWS))
        return np.concatenate([transform(chain, rows[block]) for block in blocks])
    if chosen is not None:
        rows = rows[chosen]
    for transformer, own in zip(chain, asked, strict=True):
        rows = transformer.transform(rows, **own)
    return rows


def probabilities(classifier: BaseEstimator, rows: Floats, *, classes: int, **context: Any) -> Floats:
    """Return (n_rows, classes), with zeros for a class that the training rows lacked."""
    by_class = np.zeros((len(rows), classes))
    if hasattr(classifier, "predict_proba"):
        by_class[:, classifier.classes_] = call(classifier.predict_proba, rows, **context)
    elif hasattr(classifier, "decision_function"):  # these are in the right order, but no true probabilities
        margins = classifier.decision_function(rows)
        by_class[:, classifier.classes_] = softmax(
            np.column_stack([0 * margins, margins]) if margins.ndim == 1 else margins, axis=1
        )
    else:
        by_class[np.arange(len(rows)), classifier.predict(rows)] = 1
    if not np.isfinite(by_class).all():
        raise MethodError("The classifier's outputs are not finite; its training may have diverged.")
    return by_class


def call(function: Callable[..., Any], *arguments: Any, **context: Any) -> Any:
    """Pass on context, such as `groups`, only to an estimator that asks for them."""
    return function(*arguments, **asked_for(function, context))


def asked_for(function: Callable[..., Any], context: dict[str, Any]) -> dict[str, Any]:
    """Return the part of the context that a function has arguments for."""
    names = set(inspect.signature(function).parameters if context else ())
    inner_folds = getattr(getattr(function, "__self__", None), "cv", None)
    if (
        getattr(function, "__name__", "") == "fit" and "Group" in type(inner_folds).__name__
    ):  # as in a GridSearchCV by patient
        names.add("groups")
    return {name: value for name, value in context.items() if name in names}


def asks_for(function: Callable[..., Any], name: str) -> bool:
    """Return whether a function has an argument of this name."""
    return name in inspect.signature(function).parameters

"""Take a method from a signal to features, and from features to probabilities."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler

from pcgcore.errors import MethodError
from pcgcore.methods.method import Method, Step
from pcgcore.numerics.arrays import Floats, Ints, Samples
from pcgcore.segmentation.cycles import Piece
from pcgcore.signal.filters import as_signal


def prepare(method: Method, samples: Samples, rate: float) -> Iterator[tuple[str, Samples, float]]:
    """Yield the signal as recorded, and then after each preparation step."""
    samples = as_signal(samples, rate)
    samples = np.pad(samples, (0, max(0, round(0.1 * rate) - len(samples))))
    yield "as recorded", samples, rate
    for step in method.preparation:
        samples, rate = step.make(samples, rate, **step.options())
        yield step.name, samples, rate


def extract(method: Method, samples: Samples, rate: float, pieces: Sequence[Piece]) -> Floats:
    """Return one row of features for each piece, or one in all. Nothing here learns, so it may be cached."""
    *_, (_, samples, rate) = prepare(method, samples, rate)
    part = method.features.part
    rows = np.asarray(method.features.make(samples, rate, pieces, **method.features.options()), dtype=float)
    if rows.ndim != 2 or len(rows) != (1 if part.whole_recording else len(pieces)):
        raise MethodError(f"It gave an array of shape {rows.shape}, not one row for each cycle.")
    return np.nan_to_num(rows, posinf=0, neginf=0)


def transformers(method: Method, seed: int) -> list[BaseEstimator]:
    """Return the unfitted scaler and reducers.

    Several features are ratios with long tails. The arcsinh draws these in, so that a few cycles cannot set the scale.
    """
    chain = [RobustScaler(), FunctionTransformer(np.arcsinh), StandardScaler()]
    for step in method.reducers:
        chain += [estimator(step, seed), StandardScaler()]
    return chain


def scaled(chain: Sequence[BaseEstimator], rows: Floats) -> Floats:
    return transform(chain[:3], rows)


def reducers_in(chain: Sequence[BaseEstimator]) -> Sequence[BaseEstimator]:
    return chain[3::2]


def estimator(step: Step, seed: int) -> BaseEstimator:
    made = step.make(**step.options())
    return made.set_params(random_state=seed) if "random_state" in made.get_params() else made


def fit_transformers(chain: Sequence[BaseEstimator], rows: Floats, labels: Ints, **context: Any) -> Floats:
    for transformer in chain:
        rows = call(transformer.fit, rows, labels, **context).transform(rows)
    return rows


def transform(chain: Sequence[BaseEstimator], rows: Floats) -> Floats:
    for transformer in chain:
        rows = transformer.transform(rows)
    return rows


def probabilities(classifier: BaseEstimator, rows: Floats, *, classes: int, **context: Ints) -> Floats:
    """Return (n_rows, classes), with zeros for a class that the training rows lacked."""
    found = np.zeros((len(rows), classes))
    found[:, classifier.classes_] = call(classifier.predict_proba, rows, **context)
    if not np.isfinite(found).all():
        raise MethodError("The classifier's outputs are not finite; its training may have diverged.")
    return found


def call(function: Callable[..., Any], *arguments: Any, **context: Any) -> Any:
    """Pass on context, such as `groups`, only to an estimator that asks for them."""
    return function(*arguments, **{name: value for name, value in context.items() if asks_for(function, name)})


def asks_for(function: Callable[..., Any], name: str) -> bool:
    return name in inspect.signature(function).parameters

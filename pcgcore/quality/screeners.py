"""From measures to the probability that a recording can be read."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import scipy

from pcgcore.errors import MethodError
from pcgcore.numerics.arrays import Floats
from pcgcore.quality.evidence import SEGMENTER_MEASURES
from pcgcore.quality.indices import INDICES
from pcgcore.weights import Weights, load_weights, shipped

Measures = Mapping[str, float]

DEFAULT_SCREENER = "combined"
SCREENERS = {
    "combined": "The nine indices, the segmenter's confidence and the plain checks",
    "knn": "The published screen: nearest neighbours on the nine indices",
}
_INPUTS = {"combined": (*INDICES, *SEGMENTER_MEASURES), "knn": tuple(INDICES)}
# These measures span orders of magnitude, so a screener takes the logarithm of each plus its floor.
_LOG_FLOORS = {"svdSQI": 1e-3, "hSQI": 1e-4, "vSQI": 1e-4, "kSQI": 0.0, "noise": 1e-3, "irregularity": 0.01}
# These crowd just under 1, so it takes the logarithm of their distance from there.
_NEAR_ONE = ("confidence", "sound confidence", "best confidence")
_NEIGHBOURS = 15


def screener_weights(screener: str) -> Weights:
    """Return the weights of a screener, given its name or the path of a .npz file."""
    if screener in SCREENERS:
        return shipped(f"screener-{screener}")
    if not screener.endswith(".npz"):
        raise MethodError(f"There is no screener {screener!r}; choose {', '.join(SCREENERS)} or a .npz file.")
    weights = load_weights(Path(screener))
    if str(weights.get("screener")) not in SCREENERS:
        raise MethodError(f"{screener} does not hold a screener's weights.")
    return weights


def readable_probability(measures: Measures, weights: Weights) -> float:
    """Return the probability, by the screener with these weights, that a recording with these measures can be read."""
    # The models are applied by hand, because a weights file holds plain arrays and no estimator.
    row = _inputs(measures, str(weights["screener"]))
    # The row is held within what training saw, so that another device's odd value cannot decide alone.
    row = np.clip(row, weights["low"], weights["high"])
    row = (row - weights["mean"]) / weights["spread"]
    if "rows" in weights:  # the training rows of the nearest-neighbour screener
        squared_distances = ((weights["rows"] - row) ** 2).sum(axis=1)
        nearest = np.argsort(squared_distances, kind="stable")[: int(weights["neighbours"])]
        return float(weights["readable"][nearest].mean())
    return float(scipy.special.expit(row @ weights["coefficients"] + weights["intercept"]))


def train_screener(
    name: str, measures: Sequence[Measures], readable: Sequence[bool], *, counts_as: Sequence[float] | None = None
) -> Weights:
    """Return the weights of one of the SCREENERS, from each recording's measures and whether it can be read.

    The classes keep their natural shares, so that the score is a calibrated probability. `counts_as` is each
    row's weight in the regression.
    """
    rows = np.array([_inputs(recording, name) for recording in measures])
    low, high = np.quantile(rows, (0.005, 0.995), axis=0)
    rows = np.clip(rows, low, high)
    mean = rows.mean(axis=0)
    spread = rows.std(axis=0) + 1e-6
    rows = (rows - mean) / spread
    weights = {"screener": np.array(name), "low": low, "high": high, "mean": mean, "spread": spread}
    if name == "knn":
        smaller_class = min(sum(readable), len(readable) - sum(readable))
        weights["rows"] = rows.astype(np.float32)
        weights["readable"] = np.array(readable)
        weights["neighbours"] = np.array(min(_NEIGHBOURS, smaller_class))
    else:
        from pcgcore.numerics.regression import logistic_regression

        model = logistic_regression(C=0.1, max_iter=1000).fit(rows, readable, sample_weight=counts_as)
        weights["coefficients"] = model.coef_[0]
        weights["intercept"] = np.array(model.intercept_[0])
    return weights


def _inputs(measures: Measures, screener: str) -> Floats:
    return np.array([_rescaled(name, measures[name]) for name in _INPUTS[screener]])


def _rescaled(name: str, value: float) -> float:
    if name in _LOG_FLOORS:
        return np.log(value + _LOG_FLOORS[name])
    if name in _NEAR_ONE:
        return -np.log(1.01 - value)
    return value

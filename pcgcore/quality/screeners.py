"""From measures to the probability that a recording can be read."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.special import expit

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
_LOGARITHMIC = {
    "svdSQI": 1e-3,
    "hSQI": 1e-4,
    "vSQI": 1e-4,
    "kSQI": 0.0,
    "noise": 1e-3,
    "irregularity": 0.01,
}  # and floors
_NEAR_ONE = ("confidence", "sound confidence", "best confidence")
_NEIGHBOURS = 15


def screener_weights(screener: str) -> Weights:
    if screener in SCREENERS:
        return shipped(f"screener-{screener}")
    if not screener.endswith(".npz"):
        raise MethodError(f"There is no screener {screener!r}; choose {', '.join(SCREENERS)} or a .npz file.")
    weights = load_weights(Path(screener))
    if str(weights.get("screener")) not in SCREENERS:
        raise MethodError(f"{screener} does not hold a screener's weights.")
    return weights


def readable_probability(measures: Measures, weights: Weights) -> float:
    # Held within what training saw, so that another device's odd value cannot decide alone.
    row = np.clip(_inputs(measures, str(weights["screener"])), weights["low"], weights["high"])
    row = (row - weights["mean"]) / weights["spread"]
    if "rows" not in weights:
        return float(expit(row @ weights["coefficients"] + weights["intercept"]))
    nearest = np.argsort(((weights["rows"] - row) ** 2).sum(axis=1), kind="stable")[: int(weights["neighbours"])]
    return float(weights["readable"][nearest].mean())


def train_screener(name: str, measures: Sequence[Measures], readable: Sequence[bool]) -> Weights:
    """Classes keep their natural shares, so that the score is a calibrated probability."""
    rows = np.array([_inputs(one, name) for one in measures])
    low, high = np.quantile(rows, (0.005, 0.995), axis=0)
    rows = np.clip(rows, low, high)
    mean, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-6
    rows = (rows - mean) / spread
    weights = {"screener": np.array(name), "low": low, "high": high, "mean": mean, "spread": spread}
    if name == "knn":
        neighbours = min(_NEIGHBOURS, sum(readable), len(readable) - sum(readable))
        return weights | {
            "rows": rows.astype(np.float32),
            "readable": np.array(readable),
            "neighbours": np.array(neighbours),
        }
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=0.1, max_iter=1000).fit(rows, readable)
    return weights | {"coefficients": model.coef_[0], "intercept": np.array(model.intercept_[0])}


def _inputs(measures: Measures, screener: str) -> Floats:
    def scaled(name: str) -> float:
        if name in _LOGARITHMIC:
            return np.log(measures[name] + _LOGARITHMIC[name])
        return -np.log(1.01 - measures[name]) if name in _NEAR_ONE else measures[name]

    return np.array([scaled(name) for name in _INPUTS[screener]])

"""A recording's quality score, its verdict, and the reason in a clinician's words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from pcgcore.arrays import Floats, Samples
from pcgcore.quality.indices import INDICES, quality_indices
from pcgcore.segmentation.segmenters import segment
from pcgcore.signal.filters import as_signal
from pcgcore.weights import Weights, shipped

VERDICTS = ("good", "doubtful", "poor")
POOR_BELOW, GOOD_FROM = 0.5, 0.8
_LOGARITHMIC = ("seSQI", "svdSQI", "hSQI", "vSQI", "kSQI")


@dataclass(frozen=True)
class Quality:
    """`score` runs from 0 to 1, and higher is better. `indices` is empty when there was nothing to measure."""

    score: float
    verdict: str
    reason: str
    indices: dict[str, float] = field(default_factory=dict)


def assess(samples: Samples, rate: float) -> Quality:
    """Judge whether a heart sound can be read."""
    samples = as_signal(samples, rate)
    if len(samples) < rate:
        return Quality(0.0, "poor", "Too short to hold a heartbeat")
    if np.ptp(samples) == 0:
        return Quality(0.0, "poor", "Silent")
    indices = quality_indices(samples, rate, segment(samples, rate))
    weights = shipped("quality")
    score = float(expit(_inputs(indices) @ weights["coefficients"] + weights["intercept"]))
    verdict = "poor" if score < POOR_BELOW else "doubtful" if score < GOOD_FROM else "good"
    return Quality(score, verdict, "Clear heart sounds" if verdict == "good" else _reason(indices), indices)


def train_quality(indices: Sequence[Mapping[str, float]], readable: Sequence[bool]) -> Weights:
    from sklearn.linear_model import LogisticRegression

    rows = np.array([_inputs(row) for row in indices])
    mean, spread = rows.mean(axis=0), rows.std(axis=0)
    model = LogisticRegression().fit((rows - mean) / spread, readable)
    coefficients = model.coef_[0] / spread
    return {"coefficients": coefficients, "intercept": np.array(model.intercept_[0] - coefficients @ mean)}


def _inputs(indices: Mapping[str, float]) -> Floats:
    return np.array([np.log(indices[name] + 1e-4) if name in _LOGARITHMIC else indices[name] for name in INDICES])


def _reason(indices: Mapping[str, float]) -> str:
    if indices["kSQI"] > 40:
        return "Knocks or handling noise"
    if indices["mSQI"] < 0.3:
        return "No steady heartbeat can be heard"
    return "S1 and S2 are hard to pick out from the background"

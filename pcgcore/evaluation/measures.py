"""The two figures that a run can be ranked by, and how each weighs the test predictions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pcgcore.evaluation.statistics import balanced_weights
from pcgcore.numerics.arrays import Floats, Ints, Mask

Measure = Literal["balanced_accuracy", "mean_of_sources"]
POOLED: Measure = "balanced_accuracy"
MEAN_OF_SOURCES: Measure = "mean_of_sources"
MEASURE_NAMES: dict[Measure, str] = {POOLED: "balanced accuracy", MEAN_OF_SOURCES: "mean of sources"}
INTERVAL_KEYS: dict[Measure, str] = {POOLED: "interval", MEAN_OF_SOURCES: "mean_of_sources_interval"}
_CHANCE_KEYS: dict[Measure, str] = {POOLED: "chance", MEAN_OF_SOURCES: "mean_of_sources_chance"}
NO_SOURCE = "(no source)"


@dataclass(frozen=True)
class Estimate:
    """A score with its 95% interval, and what guessing would score."""

    value: float
    low: float
    high: float
    chance: float

    @property
    def beats_chance(self) -> bool:
        return self.low > self.chance

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


@dataclass(frozen=True)
class Weighting:
    """A measure is `weights @ right`, where `right` says which test predictions were right."""

    strata: Ints  # rows of one stratum make one recall
    weights: Floats
    guessing: Floats  # how often a guess is right about each row

    @property
    def chance(self) -> float:
        return self.score(self.guessing)

    def score(self, right: Mask | Floats) -> float:
        return round(float(self.weights @ right), 12)  # so that a perfect score is 1, and equal scores tie


def weightings(truth: Ints, sources: NDArray[Any]) -> dict[Measure, Weighting]:
    """Return the pooled balanced accuracy's weighting and, where it is defined, that of the mean of sources.

    The mean of sources needs several sources. One that holds a single class has no balanced accuracy, and no weight.
    """
    guessing = np.full(len(truth), 1 / len(np.unique(truth)))
    found = {POOLED: Weighting(truth, balanced_weights(truth), guessing)}
    names, source = np.unique(sources, return_inverse=True)
    weights, guessing = np.zeros(len(truth)), np.zeros(len(truth))
    for number in range(len(names)):
        rows = source == number
        n_classes = len(np.unique(truth[rows]))
        if n_classes > 1:
            weights[rows] = balanced_weights(truth[rows])
            guessing[rows] = 1 / n_classes
    if len(names) > 1 and weights.any():
        strata = source * (truth.max() + 1) + truth
        found[MEAN_OF_SOURCES] = Weighting(strata, weights / weights.sum(), guessing)
    return found


def leading_measure(scores: Iterable[Mapping[str, Any]]) -> Measure:
    """Return the measure that ranks and tests these results: the mean of sources, if all have it with an interval.

    The pooled score gives credit for telling the sources apart, and lets the largest speak for all.
    """
    has_mean = [INTERVAL_KEYS[MEAN_OF_SOURCES] in one for one in scores]
    return MEAN_OF_SOURCES if has_mean and all(has_mean) else POOLED


def estimate_of(scores: Mapping[str, Any], measure: Measure | None = None) -> Estimate:
    """Read one result's estimate of a measure, by default the leading one."""
    measure = measure or leading_measure([scores])
    low, high = scores[INTERVAL_KEYS[measure]]
    chance = scores.get(_CHANCE_KEYS[measure], 1 / len(scores["confusion"]))  # the first release did not store it
    return Estimate(scores[measure], low, high, chance)


def as_scores(estimate: Estimate, measure: Measure) -> dict[str, Any]:
    """Return an estimate in the stored form that `estimate_of` reads."""
    return {
        measure: estimate.value,
        INTERVAL_KEYS[measure]: [estimate.low, estimate.high],
        _CHANCE_KEYS[measure]: estimate.chance,
    }

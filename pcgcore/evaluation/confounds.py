"""How well a label can be guessed from a fact that is not the sound."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcgcore.errors import TaskError
from pcgcore.evaluation.baselines import baselines
from pcgcore.evaluation.metrics import score
from pcgcore.evaluation.protocols import Units, make_splits

_MARGIN = 0.03  # by which the interval must clear chance


def guessed_from(units: Units, fact: NDArray[Any]) -> dict[str, Any] | None:
    """Return the scores of guessing from `fact` in grouped folds, if that is clearly better than chance."""
    with_fact = Units(units.classes, units.labels, units.groups, fact.astype(str))
    try:
        guesses = baselines(
            with_fact, make_splits(with_fact, "grouped", folds=min(5, len(np.unique(units.groups))), seed=0)
        )
    except TaskError:
        return None
    scores = score(with_fact, guesses["source alone"], seed=0) if "source alone" in guesses else None
    return scores if scores and scores["interval"][0] > 1 / len(units.classes) + _MARGIN else None


def in_bands(seconds: NDArray[Any]) -> NDArray[Any]:
    """Name up to eight bands of duration, each with about as many recordings."""
    rounded, count = seconds.round(1), min(8, max(2, len(seconds) // 5))
    bands = np.searchsorted(np.quantile(rounded, np.arange(1, count) / count), rounded)
    names = {
        band: f"{rounded[bands == band].min():g} to {rounded[bands == band].max():g} s" for band in np.unique(bands)
    }
    return np.array([names[band] for band in bands])

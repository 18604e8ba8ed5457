"""A rough estimate of how long a comparison takes. The figures were measured on one core of an ordinary server."""

from collections.abc import Sequence

from pcgcore.methods.method import Method, Step
from pcgcore.numerics.compiling import FAST

_START_S = 4.0
# Seconds for each hour of signal: for finding the duplicates and the cycles, and then for each feature set.
_PREPARING = 3.0
_MEASURING = {"phases-murmurs": 9.0, "murmurs": 8.0, "cwt32": 8.0, "acoustic35": 5.0, "acoustic41": 6.0}
_USUAL_MEASURING = 2.0
# Seconds for one fit on 10,000 rows.
_FITTING = {
    "none": 0.0,
    "pca": 0.05,
    "lda": 0.05,
    "knn": 0.1,
    "ga-pearson": 0.5,
    "vae": 3.0,
    "ae": 3.0,
    "svm": 3.0,
    "ensemble": 25.0,
    "cnn": 90.0,
    "ga-wrapper": 15.0,
    "evolution": 15.0,
    "nsmosos": 15.0,
}
_USUAL_FITTING = 0.7
_GAIN_OF_FAST = {"vae": 2.5, "ae": 2.5, "svm": 8.0, "mlp": 5.0, "elman": 5.0, "rf": 4.0}  # the engine
_FEWEST_ROWS = 2500  # on fewer, a fit takes about as long
_INNER_FOLDS = 3


def estimated_seconds(
    methods: Sequence[Method], *, hours: float, recordings: int, rows: int, fits: int, processes: int
) -> float:
    """Return the time with nothing cached. It can be out by a factor of two either way.

    `rows` is the number of cycles or beats to train on, and `fits` how many times each method is trained.
    """
    one_of_each = {method.features_key: method for method in methods}.values()
    seconds = hours * (_PREPARING + sum(_MEASURING.get(one.features.name, _USUAL_MEASURING) for one in one_of_each))
    fitted_reducers = set()
    for method in methods:
        steps = [method.classifier]
        if method.reducers_key not in fitted_reducers:  # methods share their fitted reducers
            steps += method.reducers
        fitted_reducers.add(method.reducers_key)
        size = max(recordings if method.features.part.whole_recording else rows, _FEWEST_ROWS) / 10_000
        times_fitted = fits * (1 + _INNER_FOLDS * len(method.variants())) if method.grid else fits
        seconds += times_fitted * size * sum(map(_seconds_of, steps))
    return _START_S + seconds / processes**0.7


def fitting_seconds(family: Sequence[Method]) -> float:
    """Return the time of one fit on 10,000 rows, for methods that share their reducers."""
    steps = [*family[0].reducers, *(method.classifier for method in family)]
    return sum(map(_seconds_of, steps)) * len(family[0].variants())


def _seconds_of(step: Step) -> float:
    gain = _GAIN_OF_FAST.get(step.name, 1.0) if step.settings.get("engine") == FAST else 1.0
    return _FITTING.get(step.name, _USUAL_FITTING) / gain

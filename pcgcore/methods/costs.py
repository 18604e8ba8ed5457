"""A rough estimate of how long a comparison takes. The figures were measured on one core of an ordinary server."""

from collections.abc import Sequence

from pcgcore.methods.method import Method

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
    "svm": 2.5,
    "ensemble": 25.0,
    "cnn": 90.0,
    "ga-wrapper": 15.0,
    "evolution": 15.0,
    "nsmosos": 15.0,
}
_USUAL_FITTING = 0.7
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
        seconds += times_fitted * size * sum(_FITTING.get(step.name, _USUAL_FITTING) for step in steps)
    return _START_S + seconds / processes**0.7

"""A rough estimate of how long a comparison takes. The figures were measured on one core of an ordinary server."""

from collections.abc import Sequence

from pcgcore.methods.method import Method, Step
from pcgcore.methods.registry import installed_part
from pcgcore.numerics.compiling import FAST

_START_S = 4.0
_QUICK_S = 10.0
# Seconds for each hour of signal: for finding the duplicates and the cycles, and then for each feature set.
_PREPARING = 3.0
_USUAL_MEASURING = 2.0
_USUAL_FITTING = 0.7  # seconds for one fit on 10,000 rows
_FEWEST_ROWS = 2500  # on fewer, a fit takes about as long
_INNER_FOLDS = 3
_SLOWER_UNREDUCED = 2  # a classifier's time on all the features, against that on a reducer's few


def estimated_seconds(
    methods: Sequence[Method], *, hours: float, recordings: int, rows: int, fits: int, processes: int
) -> float:
    """Return the time with nothing cached. It can be out by a factor of two either way.

    `rows` is the number of cycles or beats to train on, and `fits` how many times each method is trained.
    """
    one_of_each = {method.features_key: method for method in methods}.values()
    seconds = hours * (_PREPARING + sum(_seconds_of(one.features) for one in one_of_each))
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
    slowing = 1 if family[0].is_reduced else _SLOWER_UNREDUCED
    seconds = sum(map(_seconds_of, family[0].reducers)) + slowing * sum(_seconds_of(one.classifier) for one in family)
    return seconds * len(family[0].variants())


def is_quick(families: Sequence[Sequence[Method]], *, rows: int, fits: int) -> bool:
    """Return whether training these is known to be so brief that other processes may not be worth starting."""
    steps = [step for family in families for method in family for step in (*method.reducers, method.classifier)]
    if any(step.own or step.part.is_plugin for step in steps):
        return False
    return fits * max(rows, _FEWEST_ROWS) / 10_000 * sum(map(fitting_seconds, families)) < _QUICK_S


def _seconds_of(step: Step) -> float:
    """Return a feature set's time for an hour of signal, or another part's for one fit on 10,000 rows."""
    usual = _USUAL_MEASURING if step.kind == "features" else _USUAL_FITTING
    part = installed_part(step.kind, step.name)
    if part is None:
        return usual
    seconds = usual if part.cost is None else part.cost
    return seconds / part.fast_gain if part.fast_gain and step.settings.get("engine") == FAST else seconds

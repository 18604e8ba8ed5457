"""Cross-validate many methods on one table of features, fitting each chain of reducers once a fold."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from pcgcore.errors import explain
from pcgcore.evaluation.fitting import Fitted, fit_chain, fit_classifier, reduced
from pcgcore.evaluation.fold_details import FoldDetails, describe, describe_chain, embed
from pcgcore.evaluation.protocols.splits import Split, Units, thirds
from pcgcore.evaluation.scores.measures import SCALES
from pcgcore.evaluation.scores.metrics import Predictions
from pcgcore.evaluation.scores.statistics import WORST_CASE
from pcgcore.evaluation.table import TRAINING_CYCLES, Table, pool
from pcgcore.methods import pipeline
from pcgcore.methods.costs import fitting_seconds, is_quick
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.folds import inner_folds
from pcgcore.parallel.pool import Progress, as_completed, silent

_HEAD_START_SHARE = 0.25  # of the quickest family's time
_MOST_RESCORED = 3000  # training rows that are predicted again for the training accuracy


@dataclass(frozen=True)
class Outcome:
    """A method's predictions, or the reason why there are none. `details` has one entry for each fold."""

    method: Method
    predictions: Predictions | None
    seconds: float
    error: str = ""
    details: list[FoldDetails] = field(default_factory=list)
    training_share: float = WORST_CASE  # see pcgcore.evaluation.scores.statistics


@dataclass(frozen=True)
class _FoldTask:
    family: list[Method]  # methods that share their reducers
    number: int
    split: Split
    scored: bool = True  # False if only its predictions are wanted


def cross_validate(
    methods: Sequence[Method],
    table: Table,
    units: Units,
    splits: Sequence[Split],
    *,
    seed: int,
    unseen_sources: bool = False,
    measure_training: bool = False,
    progress: Progress = silent,
) -> Iterator[Outcome]:
    """Yield each method's outcome as soon as its folds are done. A method that fails does not stop the others.

    With `measure_training`, each method is also trained on each third of the patients, to see how far its errors
    depend on the training set.
    """
    all_splits = list(splits)
    if measure_training:
        all_splits += thirds(units, seed)
    families = _quickest_first(methods)
    tasks = [
        _FoldTask(family, number, split, scored=number < len(splits))
        for family in families
        for number, split in enumerate(all_splits)
    ]
    finished: dict[str, dict[int, Outcome]] = defaultdict(dict)
    work = partial(_run_fold, table=table, units=units, seed=seed, unseen_sources=unseen_sources)
    n_rows = min(len(table.rows), TRAINING_CYCLES * len(np.unique(table.recordings)))
    is_slow = not is_quick(families, rows=max(n_rows, len(units.labels)), fits=len(all_splits))
    for position, outcomes in as_completed(
        work, tasks, progress=progress, message="Training and testing", is_large=True, is_slow=is_slow
    ):
        for outcome in outcomes:
            done = finished[outcome.method.name]
            done[tasks[position].number] = outcome
            if len(done) == len(all_splits):
                in_order = [done[number] for number in sorted(done)]
                share = _training_share(in_order[len(splits) :], units)
                yield replace(_joined(in_order[: len(splits)]), training_share=share)


def tuned(
    method: Method, table: Table, units: Units, train: Ints, *, seed: int, unseen_sources: bool = False
) -> tuple[Method, dict[str, Any]]:
    """Return the method at the best point of its grid, by the main score in inner folds of `train`, and that point.

    scikit-learn's GridSearchCV scores rows. This scores units, and fits the reducers once for all that share them.
    """
    if not method.grid:
        return method, {}
    variants = method.variants()
    outcomes: dict[str, list[Outcome]] = defaultdict(list)
    sources = units.sources[train] if unseen_sources else None
    folds = inner_folds(units.labels[train], units.groups[train], sources, seed)
    for family in _families([variant for variant, _ in variants]):
        for inner_train, inner_test in folds:
            task = _FoldTask(family, 1, (train[inner_train], train[inner_test]), scored=False)
            for outcome in _run_fold(task, table=table, units=units, seed=seed, unseen_sources=unseen_sources):
                if outcome.predictions:
                    outcomes[outcome.method.name].append(outcome)
    best, point = max(variants, key=lambda variant: _merit(outcomes[variant[0].name], units))
    return best.model_copy(update={"name": method.name}), point


def _merit(folds: list[Outcome], units: Units) -> float:
    """Return the main score over the folds that worked, signed so that higher is better."""
    predictions, target = _joined(folds).predictions if folds else None, units.target
    if predictions is None or not target.can_score(units.truth[predictions.units]):
        return -np.inf
    value, _ = target.influence(target.main, units.take(predictions.units), predictions.probabilities)
    return SCALES[target.main].sign * value


def _families(methods: Sequence[Method]) -> list[list[Method]]:
    """Group the methods that can share their fitted reducers."""
    families: dict[str, list[Method]] = defaultdict(list)
    for method in methods:
        families[method.reducers_key].append(method)
    return list(families.values())


def _quickest_first(methods: Sequence[Method]) -> list[list[Method]]:
    """Return the families in the order that gives scores soonest.

    A very quick method with no reducer goes ahead of its own family, since it has next to nothing to share with that.
    """
    families = sorted(_families(methods), key=fitting_seconds)
    unreduced = [method for method in methods if not method.is_reduced]
    quickest = min(unreduced, key=lambda method: fitting_seconds([method]), default=None)
    if quickest is None or fitting_seconds([quickest]) >= _HEAD_START_SHARE * fitting_seconds(families[0]):
        return families
    return [[quickest], *([method for method in family if method is not quickest] for family in families)]


def _run_fold(task: _FoldTask, *, table: Table, units: Units, seed: int, unseen_sources: bool) -> list[Outcome]:
    """Fit a family's reducers once on the fold's training units, and then train and test each of its classifiers."""
    train_units, test_units = task.split
    began = time.perf_counter()
    first, tuned_point = tuned(task.family[0], table, units, train_units, seed=seed, unseen_sources=unseen_sources)
    family = [first, *task.family[1:]]  # a method that is tuned has a family to itself
    fold_seed = (seed + task.number) % 2**32
    try:
        chain, training = fit_chain(first, table, units, train_units, fold_seed, unseen_sources=unseen_sources)
        test_rows = np.flatnonzero(np.isin(table.units, test_units))
        reduced_test = reduced(chain, table, test_rows)
        reducers = describe_chain(first, pipeline.reducers_in(chain), pipeline.sizes_in(chain))
        embedding = None
        if task.number == 0 and any(reducer.get("projects") for reducer in reducers):
            before_last_scaler = reduced(chain[:-1], table, test_rows)
            embedding = embed(before_last_scaler.rows, before_last_scaler.units)
    except Exception as error:
        return [Outcome(method, None, 0.0, explain(error)) for method in family]
    shared_seconds = time.perf_counter() - began

    outcomes = []
    whole = None  # all the rows of the tested recordings, once a classifier has needed them
    for method in family:
        began = time.perf_counter()
        try:
            fitted = fit_classifier(method, chain, training, units, fold_seed, unseen_sources=unseen_sources)
            heard = reduced_test
            predict = getattr(fitted.classifier, "predict_proba", None)
            if predict and pipeline.asks_for(predict, "sequences"):
                # It hears whole recordings, as a saved model does, and not only the pieces that the task kept.
                whole = whole or _with_context(table, reduced_test, chain)
                heard = whole
            probabilities = _unit_outputs(fitted, heard, test_units)
            seconds = shared_seconds + time.perf_counter() - began

            details = FoldDetails(reducers=reducers, classifier=describe(method.classifier.name, fitted.classifier))
            if tuned_point:
                details["tuned"] = tuned_point
            if embedding:
                details["embedding"] = embedding
            if task.scored and len(training.rows) <= _MOST_RESCORED and units.target.has_classes:
                on_training = units.target.decide(_unit_outputs(fitted, training, train_units))
                details["train_accuracy"] = float(np.mean(on_training == units.labels[train_units]))
            predictions = Predictions(test_units, np.full(len(test_units), task.number), probabilities)
            outcomes.append(Outcome(method, predictions, seconds, details=[details]))
        except Exception as error:
            outcomes.append(Outcome(method, None, 0.0, explain(error)))
    return outcomes


def _with_context(table: Table, tested: Table, chain: Sequence[BaseEstimator]) -> Table:
    """Return every row of the recordings that `tested` has any reduced row of, reduced in the same way."""
    rows = np.flatnonzero(np.isin(table.recordings, tested.recordings))
    return tested if len(rows) == len(tested.rows) else reduced(chain, table, rows)


def _unit_outputs(fitted: Fitted, table: Table, wanted: Ints) -> Floats:
    """Classify every reduced row, and return the mean of the rows of each unit in `wanted`."""
    kept = np.isin(table.units, wanted)
    return pool(fitted.of_reduced(table)[kept], table.units[kept])


def _training_share(by_third: list[Outcome], units: Units) -> float:
    """Compare, for each unit, the two models that were trained on the thirds that it is not in."""
    predictions = _joined(by_third).predictions if by_third else None
    if predictions is None:
        return WORST_CASE
    by_unit = predictions.probabilities[np.argsort(predictions.units, kind="stable")]
    return units.target.training_share(units, by_unit[0::2], by_unit[1::2])


def _joined(folds: list[Outcome]) -> Outcome:
    """Join one method's outcomes over its folds. If any fold failed, the method has failed."""
    by_fold = []
    for fold in folds:
        if fold.predictions is None:
            return fold
        by_fold.append(fold.predictions)
    predictions = Predictions(
        units=np.concatenate([fold.units for fold in by_fold]),
        folds=np.concatenate([fold.folds for fold in by_fold]),
        probabilities=np.concatenate([fold.probabilities for fold in by_fold]),
    )
    seconds = sum(fold.seconds for fold in folds)
    return Outcome(folds[0].method, predictions, seconds, details=[fold.details[0] for fold in folds])

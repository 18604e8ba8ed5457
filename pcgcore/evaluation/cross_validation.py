"""Cross-validate many methods on one table of features, fitting each chain of reducers once a fold."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from pcgcore.errors import explain
from pcgcore.evaluation import fold_details
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, POOLED, weightings
from pcgcore.evaluation.metrics import Predictions, balanced_accuracy, confusion
from pcgcore.evaluation.protocols import Split, Units, thirds
from pcgcore.evaluation.statistics import WORST_CASE, measure_training_share
from pcgcore.methods import pipeline
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.folds import inner_folds
from pcgcore.parallel.pool import Progress, silent, spread

TRAINING_CYCLES = 8
_MOST_RESCORED = 3000  # training rows that are predicted again for the training accuracy


@dataclass(frozen=True)
class Table:
    """One row of features for each cycle or beat, in the order of time within each recording."""

    rows: Floats
    units: Ints  # the scored unit that each row belongs to; a row that is not scored has a negative number of its own
    recordings: Ints

    def take(self, chosen: Ints) -> "Table":
        return Table(self.rows[chosen], self.units[chosen], self.recordings[chosen])

    def only_scored(self) -> "Table":
        return self.take(np.flatnonzero(self.units >= 0))


@dataclass(frozen=True)
class Outcome:
    """A method's predictions, or the reason why there are none. `details` has one entry for each fold."""

    method: Method
    predictions: Predictions | None
    seconds: float
    error: str = ""
    details: list[dict[str, Any]] = field(default_factory=list)
    training_share: float = WORST_CASE  # see pcgcore.evaluation.statistics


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
    families: dict[str, list[Method]] = defaultdict(list)
    for method in methods:
        families[method.reducers_key].append(method)
    all_splits = [*splits, *(thirds(units, seed) if measure_training else [])]
    tasks = [
        _FoldTask(family, number, split, scored=number < len(splits))
        for family in families.values()
        for number, split in enumerate(all_splits)
    ]
    finished: dict[str, dict[int, Outcome]] = defaultdict(dict)
    work = partial(_run_fold, table=table, units=units, seed=seed, unseen_sources=unseen_sources)
    for position, outcomes in spread(work, tasks, progress=progress, message="Training and testing"):
        for outcome in outcomes:
            done = finished[outcome.method.name]
            done[tasks[position].number] = outcome
            if len(done) == len(all_splits):
                in_order = [done[number] for number in sorted(done)]
                share = _training_share(in_order[len(splits) :], units)
                yield replace(_joined(in_order[: len(splits)]), training_share=share)


def training_rows(table: Table, units: Ints) -> Ints:
    """Take up to TRAINING_CYCLES evenly spaced rows of each unit in each recording, so that none outvotes the
    others.
    """
    rows = np.flatnonzero(np.isin(table.units, units))
    keys = table.recordings[rows] * (table.units.max() + 1) + table.units[rows]
    _, firsts, owner, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    place, size = np.arange(len(rows)) - firsts[owner], sizes[owner]
    return rows[(2 * place + 1) * TRAINING_CYCLES // (2 * size) != (2 * place - 1) * TRAINING_CYCLES // (2 * size)]


def fit_context(
    method: Method, table: Table, units: Units, rows: Ints, *, unseen_sources: bool = False
) -> dict[str, Any]:
    """What an estimator's `fit` may ask for, by naming it as an argument."""
    owners = table.units[rows]
    return {
        "groups": units.groups[owners],
        "sources": units.sources[owners],
        "sequences": table.recordings[rows],
        "class_names": units.classes,
        "units": owners,
        "unseen_sources": unseen_sources,
        "columns": method.columns(table.rows.shape[1]) if all(step.name == "none" for step in method.reducers) else (),
    }


def pool(probabilities: Floats, owners: Ints) -> Floats:
    """Average the rows of each unit, in the order of the units' numbers."""
    _, owner, sizes = np.unique(owners, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), probabilities.shape[1]))
    np.add.at(sums, owner, probabilities)
    return sums / sizes[:, None]


def tuned(
    method: Method, table: Table, units: Units, train: Ints, *, seed: int, unseen_sources: bool = False
) -> tuple[Method, dict[str, Any]]:
    """Return the point of the method's grid with the best balanced accuracy in inner folds of the units `train`."""
    if not method.grid:
        return method, {}
    variants, families = method.variants(), defaultdict(list)
    for variant, _ in variants:
        families[variant.reducers_key].append(variant)
    matrices = np.zeros((len(variants), len(units.classes), len(units.classes)))
    inner = inner_folds(
        units.labels[train], units.groups[train], units.sources[train] if unseen_sources else None, seed
    )
    for family, (fit, check) in product(families.values(), inner):
        task = _FoldTask(family, 1, (train[fit], train[check]), scored=False)
        for outcome in _run_fold(task, table=table, units=units, seed=seed, unseen_sources=unseen_sources):
            if found := outcome.predictions:
                matrices[int(outcome.method.name)] += confusion(
                    units.labels[found.units], found.predicted, len(units.classes)
                )
    best, point = variants[int(np.argmax([float(balanced_accuracy(one)) if one.any() else 0 for one in matrices]))]
    return best.model_copy(update={"name": method.name}), point


def _run_fold(task: _FoldTask, *, table: Table, units: Units, seed: int, unseen_sources: bool) -> list[Outcome]:
    family, fold, (train_units, test_units) = task.family, task.number, task.split
    began = time.perf_counter()
    first, point = tuned(family[0], table, units, train_units, seed=seed, unseen_sources=unseen_sources)
    family = [first, *family[1:]]  # a method that is tuned has a family to itself
    train_rows = training_rows(table, train_units)
    train, test = table.take(train_rows), table.take(np.flatnonzero(np.isin(table.units, test_units)))
    labels = units.labels[train.units]
    context = fit_context(first, table, units, train_rows, unseen_sources=unseen_sources)
    seed = (seed + fold) % 2**32
    try:
        chain = pipeline.transformers(first, seed)
        reduced_train = replace(train, rows=pipeline.fit_transformers(chain, train.rows, labels, **context))
        reduced_test = replace(test, rows=pipeline.transform(chain, test.rows))
        shared: dict[str, Any] = {
            "reducers": fold_details.describe_chain(first, pipeline.reducers_in(chain), table.rows.shape[1])
        }
        if point:
            shared["tuned"] = point
        if fold == 0 and any(about.get("projects") for about in shared["reducers"]):
            shared["embedding"] = fold_details.embed(pipeline.transform(chain[:-1], test.rows), test.units)
    except Exception as error:
        return [Outcome(method, None, 0.0, explain(error)) for method in family]
    shared_seconds, outcomes = time.perf_counter() - began, []
    for method in family:
        began = time.perf_counter()
        try:
            classifier = pipeline.estimator(method.classifier, seed)
            classifier = pipeline.call(classifier.fit, reduced_train.rows, labels, **context)
            heard = reduced_test
            if pipeline.asks_for(classifier.predict_proba, "sequences"):
                # It hears whole recordings, as a saved model does, and not only the pieces that the task kept.
                whole = table.take(np.flatnonzero(np.isin(table.recordings, test.recordings)))
                heard = replace(whole, rows=pipeline.transform(chain, whole.rows))
            found = _unit_probabilities(classifier, heard, test_units, len(units.classes))
            seconds = shared_seconds + time.perf_counter() - began
            details = shared | {"classifier": fold_details.describe(method.classifier.name, classifier)}
            if task.scored and len(train_rows) <= _MOST_RESCORED:
                again = _unit_probabilities(classifier, reduced_train, train_units, len(units.classes))
                details["train_accuracy"] = float(np.mean(again.argmax(axis=1) == units.labels[train_units]))
            predictions = Predictions(test_units, np.full(len(test_units), fold), found)
            outcomes.append(Outcome(method, predictions, seconds, "", [details]))
        except Exception as error:
            outcomes.append(Outcome(method, None, 0.0, explain(error)))
    return outcomes


def _unit_probabilities(classifier: BaseEstimator, reduced: Table, wanted: Ints, classes: int) -> Floats:
    """Classify every row, and return the mean of the rows of each unit in `wanted`."""
    by_row = pipeline.probabilities(
        classifier, reduced.rows, classes=classes, sequences=reduced.recordings, units=reduced.units
    )
    kept = np.isin(reduced.units, wanted)
    return pool(by_row[kept], reduced.units[kept])


def _training_share(by_third: list[Outcome], units: Units) -> float:
    """Compare, for each unit, the two models that were trained on the thirds that it is not in."""
    found = [outcome.predictions for outcome in by_third if outcome.predictions]
    if len(found) < 3:
        return WORST_CASE
    tested = np.concatenate([one.units for one in found])
    right = np.concatenate([one.predicted for one in found]) == units.labels[tested]
    first, second = right[np.argsort(tested, kind="stable")].reshape(-1, 2).T
    by_measure = weightings(units.labels, units.sources)
    weighting = by_measure.get(MEAN_OF_SOURCES, by_measure[POOLED])
    return measure_training_share(weighting.strata, first, second, units.groups, weighting.weights)


def _joined(folds: list[Outcome]) -> Outcome:
    parts = [fold.predictions for fold in folds if fold.predictions]
    if len(parts) < len(folds):
        return next(fold for fold in folds if not fold.predictions)
    predictions = Predictions(
        np.concatenate([part.units for part in parts]),
        np.concatenate([part.folds for part in parts]),
        np.concatenate([part.probabilities for part in parts]),
    )
    return Outcome(
        folds[0].method, predictions, sum(fold.seconds for fold in folds), "", [fold.details[0] for fold in folds]
    )

"""What can be scored without listening at all."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

from pcgcore.classifiers.base import Classifier
from pcgcore.classifiers.forest import Forest
from pcgcore.evaluation.baselines.covariates import encode
from pcgcore.evaluation.fitting import fit_classifier
from pcgcore.evaluation.protocols.splits import Split, Units
from pcgcore.evaluation.scores.measures import MEAN_OF_SOURCES
from pcgcore.evaluation.scores.metrics import Predictions
from pcgcore.evaluation.scores.scores import Measure
from pcgcore.evaluation.table import Table, pool, training_rows
from pcgcore.evaluation.targets.numeric import MEAN, MEDIAN
from pcgcore.evaluation.targets.one_class import MAJORITY
from pcgcore.evaluation.targets.target import Target
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.compiling import REFERENCE
from pcgcore.numerics.sampling import balanced_subset
from pcgcore.parallel.pool import gather

SOURCE_ALONE, COLUMNS_ALONE, GIVEN_ALONE = "source alone", "columns alone", "given columns alone"
BASELINES = (MAJORITY, MEAN, MEDIAN, SOURCE_ALONE, COLUMNS_ALONE, GIVEN_ALONE)
_MOST_TRAINING_UNITS = 5000


def baselines(
    units: Units, splits: Sequence[Split], covariates: pd.DataFrame | None = None, *, seed: int = 0
) -> dict[str, Predictions]:
    """Return the guesses of each baseline that applies.

    Parameters
    ----------
    units : Units
        What is scored. With several sources, one baseline guesses from the source alone.
    splits : sequence of (train, test)
        The same that the methods get.
    covariates : DataFrame of str, optional
        One row for each unit. If there is any column, a forest guesses from these and the source.
    seed : int
        Seeds the forest.
    """
    # A constant is the same in every fold. Each fold's own would score under chance, because what a test set gains
    # its training set loses.
    constants = units.target.constants(np.concatenate([units.truth[train] for train, _ in splits]))
    guesses = {name: [np.tile(guess, (len(test), 1)) for _, test in splits] for name, guess in constants.items()}
    if len(np.unique(units.sources)) > 1:
        guesses[SOURCE_ALONE] = _from_source(units, splits)
    if covariates is not None and len(covariates.columns):
        guesses[COLUMNS_ALONE] = _from_columns(units, splits, covariates, seed)
    return {name: _predictions(splits, by_fold) for name, by_fold in guesses.items()}


def from_given_columns(method: Method, table: Table, units: Units, splits: Sequence[Split], seed: int) -> Predictions:
    """Return what a method's classifier makes of its columns, with no sound. `table` has no features, only facts."""
    work = partial(_fold_from_given, method=method, table=table, units=units, seed=seed)
    return _predictions(splits, gather(work, splits, is_slow=len(table.rows) > _MOST_TRAINING_UNITS))


def chance_by_construction(name: str, predictions: Predictions, target: Target) -> list[Measure]:
    """Return the measures on which a baseline cannot do better or worse than chance."""
    answers = target.decide(predictions.probabilities) if target.has_classes else predictions.probabilities
    if len(np.unique(answers, axis=0)) == 1:
        return target.chance_of_a_constant()
    return [MEAN_OF_SOURCES] if name == SOURCE_ALONE and MEAN_OF_SOURCES in target.measures else []


def guessed(units: Units, rows: Floats, split: Split, classifier: BaseEstimator, regressor: BaseEstimator) -> Floats:
    """Train whichever of the two suits the target on a split's training units, and return its test outputs."""
    target, (train, test) = units.target, split
    fitted = target.fit(regressor if target.learns_numbers else classifier, rows[train], units.truth[train])
    return target.outputs(fitted, rows[test])


class _BySource(Classifier):
    """Gives each class the share of its training rows that came from a row's source. The rows are 0/1 indicators."""

    def fit(self, X: Floats, y: Ints) -> Self:
        self.classes_ = np.unique(y)
        self.likelihoods_ = np.column_stack([X[y == code].mean(axis=0) for code in self.classes_])
        return self

    def predict_proba(self, X: Floats) -> Floats:
        likelihoods = X @ self.likelihoods_ + 1e-9
        return likelihoods / likelihoods.sum(axis=1, keepdims=True)


def _predictions(splits: Sequence[Split], by_fold: Sequence[Floats]) -> Predictions:
    tested = np.concatenate([test for _, test in splits])
    folds = np.repeat(np.arange(len(splits)), [len(test) for _, test in splits])
    return Predictions(tested, folds, np.concatenate(by_fold))


def _from_source(units: Units, splits: Sequence[Split]) -> list[Floats]:
    rows = (units.sources[:, None] == np.unique(units.sources)).astype(float)
    return [guessed(units, rows, split, _BySource(), Ridge()) for split in splits]


def _from_columns(units: Units, splits: Sequence[Split], covariates: pd.DataFrame, seed: int) -> list[Floats]:
    columns = [pd.Series(units.sources, dtype=str), *(values for _, values in covariates.items())]
    rows = np.hstack([encode(values) for values in columns])
    guesses = []
    for train, test in splits:
        train = train[balanced_subset(units.labels[train], _MOST_TRAINING_UNITS, np.random.RandomState(seed))]
        min_leaf = 1 + min(4, len(train) // 50)
        classifier = Forest(trees=50, min_leaf=min_leaf, random_state=seed, engine=REFERENCE)
        regressor = RandomForestRegressor(50, min_samples_leaf=min_leaf, random_state=seed)
        guesses.append(guessed(units, rows, (train, test), classifier, regressor))
    return guesses


def _fold_from_given(split: Split, *, method: Method, table: Table, units: Units, seed: int) -> Floats:
    train, test = split
    fitted = fit_classifier(method, [], table.take(training_rows(table, train)), units, seed)
    tested = table.of_units(test)
    return pool(fitted.of_reduced(tested), tested.units)

"""Train a method on some units. A run's folds and a saved model both train here, so they agree.

There are two stages, since a fold shares the first among its classifiers: the scalers and reducers, and then the
classifier, which also gets any columns that the method was given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from pcgcore.evaluation.protocols.splits import Units
from pcgcore.evaluation.table import Table, training_rows
from pcgcore.evaluation.targets.target import Target
from pcgcore.methods import pipeline
from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.reducers.given_columns import GivenColumns
from pcgcore.reducers.patient_rows import PatientRows


@dataclass(frozen=True)
class Fitted:
    """A method's fitted scalers and reducers, and its fitted classifier or regressor."""

    chain: list[BaseEstimator]
    classifier: BaseEstimator
    target: Target
    given: GivenColumns | None = None  # what turns the columns that it was given into features

    def probabilities(self, table: Table) -> Floats:
        """Return each row's outputs."""
        return self.of_reduced(reduced(self.chain, table))

    def of_reduced(self, table: Table) -> Floats:
        """Return the outputs for rows that have been through the chain."""
        return self.target.outputs(self.classifier, _with_given(self.given, table), **table.context())

    def rows(self, features: Floats, *, together: bool = True) -> Floats:
        """Score each row as a unit. `together`, they are one recording's in order; otherwise each stands alone."""
        numbers = np.arange(len(features))
        return self.probabilities(Table(features, numbers, np.zeros_like(numbers) if together else numbers))


def fit(method: Method, table: Table, units: Units, seed: int, *, unseen_sources: bool = False) -> Fitted:
    """Train on every unit that has rows in `table`, as a fold of a run with the same `unseen_sources` would."""
    chain, training = fit_chain(method, table, units, units.everyone, seed, unseen_sources=unseen_sources)
    return fit_classifier(method, chain, training, units, seed, unseen_sources=unseen_sources)


def fit_chain(
    method: Method, table: Table, units: Units, train: Ints, seed: int, *, unseen_sources: bool = False
) -> tuple[list[BaseEstimator], Table]:
    """Fit the scalers and reducers on the units in `train`. Return them, and the reduced rows to train on."""
    rows = training_rows(table, train)
    training = replace(table, rows=table.rows[:0], units=table.units[rows], recordings=table.recordings[rows])
    columns = () if method.is_reduced else method.columns(table.rows.shape[1])
    context = _context(training, units, columns, unseen_sources)
    chain = pipeline.transformers(method, seed)
    # The rows are given no name here, so that each step's copy of a large table is freed by the next.
    features = pipeline.fit_transformers(chain, table.rows[rows], units.labels[training.units], context)
    training = replace(training, rows=features)
    if any(isinstance(reducer, PatientRows) for reducer in chain):  # all of a patient's rows are now the same
        training = training.take(np.unique(training.units, return_index=True)[1])
    return chain, training


def fit_classifier(
    method: Method,
    chain: list[BaseEstimator],
    training: Table,
    units: Units,
    seed: int,
    *,
    unseen_sources: bool = False,
) -> Fitted:
    """Train a method's classifier on what `fit_chain` returned."""
    target, given = units.target, None
    columns = _names_after(method, chain)
    if method.with_columns:
        given = GivenColumns(method.with_columns, beside=training.rows.shape[1])
        given.fit(np.column_stack([training.fact(name) for name in method.with_columns]))
        columns = [*(columns or [""] * training.rows.shape[1]), *given.output_names()]
    estimator = pipeline.estimator(method.classifier, seed, for_numbers=target.learns_numbers)
    context = _context(training, units, columns, unseen_sources)
    classifier = target.fit(estimator, _with_given(given, training), units.truth[training.units], **context)
    return Fitted(chain, classifier, target, given)


def reduced(chain: Sequence[BaseEstimator], table: Table, rows: Ints | None = None) -> Table:
    """Return the table, or only these rows of it, after each fitted scaler and reducer."""
    chosen = table if rows is None else replace(table, units=table.units[rows], recordings=table.recordings[rows])
    return replace(chosen, rows=pipeline.transform(chain, table.rows, rows, **chosen.context()))


def _with_given(given: GivenColumns | None, table: Table) -> Floats:
    if given is None:
        return table.rows
    return np.hstack([table.rows, given.transform(np.column_stack([table.fact(name) for name in given.names]))])


def _names_after(method: Method, chain: Sequence[BaseEstimator]) -> Sequence[str]:
    """Return the names of the features that reach the classifier, or nothing if a reducer has changed them."""
    names: Sequence[str] = method.columns(pipeline.sizes_in(chain)[0]) if chain else []
    for step, reducer in zip(method.reducers, pipeline.reducers_in(chain), strict=False):
        if isinstance(reducer, PatientRows):
            names = reducer.output_names(names)
        elif step.name != "none":
            return ()
    return names


def _context(training: Table, units: Units, columns: Sequence[str], unseen_sources: bool) -> dict[str, Any]:
    """Return the keyword arguments that an estimator's `fit` may ask for, by naming them."""
    return training.context() | {
        "groups": units.groups[training.units],
        "sources": units.sources[training.units],
        "class_names": units.classes,
        "first_is_healthy": units.first_is_healthy,
        "unseen_sources": unseen_sources,
        "columns": columns,
    }

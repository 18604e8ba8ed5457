"""What fitted parts can tell about themselves, as plain data for the Results page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from pcgcore.methods.method import Method
from pcgcore.numerics.arrays import Floats, Ints

_CURVES = ("convergence", "merit_by_size", "error_by_size", "loss_curve", "validation_curve")
_MOST_POINTS = 1500


def describe_chain(method: Method, reducers: Sequence[BaseEstimator], columns: int) -> list[dict[str, Any]]:
    """Return one description for each reducer, following the features' names through the chain."""
    names = method.columns(columns)
    found = []
    for step, reducer in zip(method.reducers, reducers, strict=True):
        found.append(about := describe(step.name, reducer))
        names = names or [f"{found[-2]['part']} {at + 1}" for at in range(getattr(reducer, "n_features_in_", 0))]
        if hasattr(reducer, "ranks_"):
            about["ranks"] = dict(zip(names, reducer.ranks_.tolist(), strict=True))
        if hasattr(reducer, "get_support"):
            about["chosen"] = names = [name for name, kept in zip(names, reducer.get_support(), strict=True) if kept]
        elif step.name != "none":
            names = list(getattr(reducer, "output_names_", []))
            about["projects"] = True
    return found


def describe(name: str, estimator: BaseEstimator) -> dict[str, Any]:
    about: dict[str, Any] = {"part": name}
    for curve in _CURVES:
        if (values := getattr(estimator, f"{curve}_", None)) is not None:
            steps = np.flatnonzero(np.isfinite(values))
            steps = steps[np.unique(np.linspace(0, len(steps) - 1, min(len(steps), 120)).astype(int))]
            about[curve] = [steps.tolist(), [float(f"{value:.5g}") for value in np.asarray(values)[steps]]]
    return about | {
        key: getattr(estimator, f"{key}_") for key in ("collapsed", "groups", "mix") if hasattr(estimator, f"{key}_")
    }


def embed(rows: Floats, units: Ints) -> dict[str, list[Any]]:
    """Return test rows' places in the two directions of a reduced space that vary most. One direction gives y = 0."""
    shown = np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).astype(int))
    axes = np.argsort(-rows.var(axis=0), kind="stable")[:2]
    places = np.column_stack([rows[shown][:, np.sort(axes)], np.zeros(len(shown))]).round(3)
    return {"x": places[:, 0].tolist(), "y": places[:, 1].tolist(), "unit": units[shown].tolist()}

"""Linear projections."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import decomposition
from sklearn.utils.validation import validate_data

from pcgcore.reducers.base import Projection, Supervised
from pcgcore.scatter import class_means, whitener


class PCA(Projection):
    """The directions of greatest variance: `components` of them, or as many as the data have."""

    def __init__(self, components: int = 8) -> None:
        self.components = components

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        fitted = decomposition.PCA(min(self.components, *rows.shape), svd_solver="full").fit(rows)
        self.mean_, self.directions_ = fitted.mean_, fitted.components_.T
        return self


class LDAProjection(Projection, Supervised):
    """Fisher's discriminant directions: `components` of them, and at most one fewer than the classes."""

    def __init__(self, components: int = 8, shrinkage: float = 0.001) -> None:
        self.components = components
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        means = class_means(rows, codes)
        sphere = whitener(rows - means[codes], shrinkage=self.shrinkage)
        self.mean_ = means.mean(axis=0)
        axes = np.linalg.svd((means - self.mean_) @ sphere, full_matrices=False)[2]
        self.directions_ = sphere @ axes[: max(1, min(self.components, len(means) - 1))].T
        return self

"""Linear projections."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from sklearn import decomposition
from sklearn.utils.validation import validate_data

from pcgcore.numerics.scatter import class_means, whitener
from pcgcore.reducers.base import Projection, Supervised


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


class ULDA(Projection, Supervised):
    """Uncorrelated LDA by two singular value decompositions, after Ye 2005. Its outputs have unit variance."""

    def __init__(self, components: int = 8) -> None:
        self.components = components

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        self.mean_, means = rows.mean(axis=0), class_means(rows, codes)
        _, singular, axes = np.linalg.svd((rows - self.mean_) / np.sqrt(len(rows)), full_matrices=False)
        rank = max(1, int((singular > 1e-7 * singular[0]).sum()))
        sphere = axes[:rank].T / np.maximum(singular[:rank], 1e-12)
        between = np.sqrt(np.bincount(codes) / len(rows))[:, None] * (means - self.mean_) @ sphere
        self.directions_ = (
            sphere @ np.linalg.svd(between, full_matrices=False)[2][: max(1, min(self.components, len(means) - 1))].T
        )
        return self


class Fusion(Projection, Supervised):
    """PCA, LDA and ULDA side by side, each taking `directions` from every `block` features: 18 from valve45."""

    def __init__(self, block: int = 15, directions: int = 2) -> None:
        self.block = block
        self.directions = directions

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        blocks = np.array_split(rows, max(1, round(rows.shape[1] / self.block)), axis=1)
        self.mean_ = rows.mean(axis=0)
        columns, self.output_names_ = [], []
        for name, kind in (("PCA", PCA), ("LDA", LDAProjection), ("ULDA", ULDA)):
            found = [kind(self.directions).fit(block, codes).directions_ for block in blocks]
            columns.append(block_diag(*found))
            self.output_names_ += [
                f"{name} {k + 1} of block {at + 1}" for at, one in enumerate(found) for k in range(one.shape[1])
            ]
        self.directions_ = np.concatenate(columns, axis=1)
        return self

"""Linear projections."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from sklearn import decomposition
from sklearn.utils.validation import validate_data

from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.scatter import class_means, whitener
from pcgcore.reducers.base import Projection, Supervised


class PCA(Projection):
    """The directions of greatest variance: `components` of them, or as many as the data have.

    scikit-learn's PCA finds them. Used by itself, it would refuse a table with fewer rows or features than that.
    """

    def __init__(self, components: int = 8) -> None:
        self.components = components

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the directions, and return self. `y` is not used."""
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        n_rows, n_features = rows.shape
        fitted = decomposition.PCA(min(self.components, n_rows, n_features), svd_solver="full").fit(rows)
        self.mean_ = fitted.mean_
        self.directions_ = fitted.components_.T
        return self


class LDAProjection(Projection, Supervised):
    """Fisher's discriminant directions: `components` of them, and at most one fewer than the classes.

    Every class's mean counts the same, however rare it is, while the scatter within the classes is pooled over the
    rows and shrunk. No solver of scikit-learn's LDA does both, so they find other directions.
    """

    def __init__(self, components: int = 8, shrinkage: float = 0.001) -> None:
        self.components = components
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the directions, and return self."""
        rows, codes = self._training_data(X, y)
        means = class_means(rows, codes)
        residuals = means[codes]
        np.subtract(rows, residuals, out=residuals)  # in place, since the table can be large
        whitening = whitener(residuals, shrinkage=self.shrinkage)
        self.mean_ = means.mean(axis=0)
        whitened_means = (means - self.mean_) @ whitening
        self.directions_ = whitening @ _discriminant_axes(whitened_means, self.components)
        return self


class ULDA(Projection, Supervised):
    """Uncorrelated LDA by two singular value decompositions, after Ye 2005. Its outputs have unit variance."""

    def __init__(self, components: int = 8) -> None:
        self.components = components

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the directions, and return self."""
        rows, codes = self._training_data(X, y)
        self.mean_ = rows.mean(axis=0)

        # The first decomposition whitens the total scatter, within the space that the rows span.
        _, deviations, axes = np.linalg.svd((rows - self.mean_) / np.sqrt(len(rows)), full_matrices=False)
        rank = max(1, int((deviations > 1e-7 * deviations[0]).sum()))
        whitening = axes[:rank].T / np.maximum(deviations[:rank], 1e-12)

        # The second finds the axes of the scatter between the classes.
        class_shares = np.bincount(codes) / len(rows)
        weighted_means = np.sqrt(class_shares)[:, None] * (class_means(rows, codes) - self.mean_)
        self.directions_ = whitening @ _discriminant_axes(weighted_means @ whitening, self.components)
        return self


class Fusion(Projection, Supervised):
    """PCA, LDA and ULDA side by side, each taking `directions` from every `block` features: 18 from valve45.

    After `fit`, `output_names_` says which projection and block each output comes from.
    """

    def __init__(self, block: int = 15, directions: int = 2) -> None:
        self.block = block
        self.directions = directions

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit each projection to each block, and return self."""
        rows, codes = self._training_data(X, y)
        n_blocks = max(1, round(rows.shape[1] / self.block))
        blocks = np.array_split(rows, n_blocks, axis=1)
        self.mean_ = rows.mean(axis=0)
        self.output_names_ = []
        matrices = []
        for name, projection in (("PCA", PCA), ("LDA", LDAProjection), ("ULDA", ULDA)):
            block_directions = [projection(self.directions).fit(block, codes).directions_ for block in blocks]
            matrices.append(block_diag(*block_directions))
            for block_number, directions in enumerate(block_directions, start=1):
                for output_number in range(1, directions.shape[1] + 1):
                    self.output_names_.append(f"{name} {output_number} of block {block_number}")
        self.directions_ = np.concatenate(matrices, axis=1)
        return self


def _discriminant_axes(centred_means: Floats, components: int) -> Floats:
    """Return, as columns, the axes along which the class means spread the most. n classes have at most n - 1."""
    _, _, axes = np.linalg.svd(centred_means, full_matrices=False)
    n_axes = max(1, min(components, len(centred_means) - 1))
    return axes[:n_axes].T

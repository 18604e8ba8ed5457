"""Scatter matrices for the discriminant methods, safe with collinear features."""

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints


def class_means(rows: Floats, codes: Ints) -> Floats:
    """Return the mean row of each class, (n_classes, n_features). `codes` number the classes from 0."""
    return np.array([rows[codes == code].mean(axis=0) for code in range(codes.max() + 1)])


def whitener(centred: Floats, *, shrinkage: float) -> Floats:
    """Return W, (n_features, n_features), such that `centred @ W` is uncorrelated with unit variance.

    The variances are first shrunk towards their mean, by the share `shrinkage`.
    """
    covariance = centred.T @ centred / len(centred)
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 0)  # rounding can leave them just under 0
    mean_variance = variances.mean() or 1.0
    shrunk = (1 - shrinkage) * variances + max(shrinkage, 1e-12) * mean_variance
    return axes / np.sqrt(shrunk)

"""Scatter matrices for the discriminant methods, safe with collinear features."""

import numpy as np

from pcgcore.numerics.arrays import Floats, Ints


def class_means(rows: Floats, codes: Ints) -> Floats:
    return np.array([rows[codes == code].mean(axis=0) for code in range(codes.max() + 1)])


def whitener(centred: Floats, *, shrinkage: float) -> Floats:
    """Return W such that `centred @ W` is uncorrelated with unit variance, after shrinking towards a sphere."""
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    variances = np.maximum(variances, 0)
    typical = variances.mean() or 1.0
    return axes / np.sqrt((1 - shrinkage) * variances + max(shrinkage, 1e-12) * typical)

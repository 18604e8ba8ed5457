"""A radial-basis-function network."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus
from sklearn.linear_model import Ridge
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, as_probabilities, balanced_weights
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.sampling import balanced_subset


class RBFNetwork(Classifier):
    """Gaussian units on well-spread training rows, then linear outputs by least squares.

    A unit's width is `spread` times the median distance from the rows to the centres.
    """

    def __init__(
        self, centres: int = 80, spread: float = 0.5, ridge: float = 0.01, random_state: int | None = None
    ) -> None:
        self.centres = centres
        self.spread = spread
        self.ridge = ridge
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Place the units, fit the outputs, and return self."""
        rows, codes = self._training_data(X, y)
        rng = check_random_state(self.random_state)
        candidates = rows[balanced_subset(codes, 50 * self.centres, rng)]
        self.centres_, _ = kmeans_plusplus(candidates, min(self.centres, len(candidates)), random_state=rng)
        width = self.spread * float(np.median(cdist(candidates, self.centres_)))
        self.width_ = width or 1.0  # it is 0 if most rows are the same
        targets = np.eye(len(self.classes_))[codes]
        weights = len(rows) * balanced_weights(codes)
        self.outputs_ = Ridge(self.ridge).fit(self._activations(rows), targets, sample_weight=weights)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        return as_probabilities(self.outputs_.predict(self._activations(rows)))

    def _activations(self, rows: Floats) -> Floats:
        return np.exp(-0.5 * cdist(rows, self.centres_, "sqeuclidean") / self.width_**2)

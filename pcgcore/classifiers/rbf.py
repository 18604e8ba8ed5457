"""A radial-basis-function network."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus
from sklearn.linear_model import Ridge
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, balanced_weights, shares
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
        rows, codes = self._training_data(X, y)
        rng = check_random_state(self.random_state)
        pool = rows[balanced_subset(codes, 50 * self.centres, rng)]
        self.centres_ = kmeans_plusplus(pool, min(self.centres, len(pool)), random_state=rng)[0]
        self.width_ = self.spread * float(np.median(cdist(pool, self.centres_))) or 1.0
        targets = np.eye(len(self.classes_))[codes]
        self.outputs_ = Ridge(self.ridge).fit(self._hidden(rows), targets, len(rows) * balanced_weights(codes))
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._rows(X)
        return shares(self.outputs_.predict(self._hidden(rows)))

    def _hidden(self, rows: Floats) -> Floats:
        return np.exp(-0.5 * cdist(rows, self.centres_, "sqeuclidean") / self.width_**2)

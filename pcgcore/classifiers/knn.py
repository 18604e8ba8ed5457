"""Nearest neighbours, with each vote weighed against the size of its class."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.neighbors import NearestNeighbors

from pcgcore.classifiers.base import Classifier, balanced_weights
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.scatter import whitener


class KNN(Classifier):
    """Nearest neighbours by "euclidean" or "mahalanobis" `distance`.

    scikit-learn finds the neighbours. We count the votes, because its classifier cannot weigh them by class.

    Attributes
    ----------
    votes_ : ndarray of shape (n_rows, n_classes)
        Each training row's weighted vote for its class.
    sphere_ : ndarray of shape (n_features, n_features)
        The matrix that whitens the rows for Mahalanobis distance, or else the identity.
    index_ : NearestNeighbors
        The search over the training rows, after that matrix.
    """

    def __init__(self, neighbours: int = 15, distance: str = "euclidean") -> None:
        self.neighbours = neighbours
        self.distance = distance

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Index the training rows, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        self.votes_ = np.eye(n_classes)[codes] * balanced_weights(codes)[:, None]
        if self.distance == "mahalanobis":  # that is Euclidean distance between whitened rows
            self.sphere_ = whitener(rows - rows.mean(axis=0), shrinkage=1e-6)
        else:
            self.sphere_ = np.eye(rows.shape[1])
        # With every row a neighbour, all classes would tie.
        n_neighbours = max(1, min(self.neighbours, len(rows) // n_classes))
        self.index_ = NearestNeighbors(n_neighbors=n_neighbours).fit(rows @ self.sphere_)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's share of the weighted votes, (n_rows, n_classes)."""
        rows = self._rows(X)
        nearest = self.index_.kneighbors(rows @ self.sphere_, return_distance=False)
        votes = self.votes_[nearest].sum(axis=1)
        return votes / votes.sum(axis=1, keepdims=True)

"""Nearest neighbours, with each vote weighed against the size of its class."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.neighbors import NearestNeighbors

from pcgcore.classifiers.base import Classifier, balanced_weights
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.scatter import whitener


class KNN(Classifier):
    def __init__(self, neighbours: int = 15, distance: str = "euclidean") -> None:
        self.neighbours = neighbours
        self.distance = distance

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        self.votes_ = np.eye(len(self.classes_))[codes] * balanced_weights(codes)[:, None]
        # With every row a neighbour, all classes would tie.
        count = max(1, min(self.neighbours, len(rows) // len(self.classes_)))
        # Mahalanobis distance is Euclidean distance between whitened rows.
        whiten = self.distance == "mahalanobis"
        self.sphere_ = whitener(rows - rows.mean(axis=0), shrinkage=1e-6) if whiten else np.eye(rows.shape[1])
        self.index_ = NearestNeighbors(n_neighbors=count).fit(rows @ self.sphere_)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._rows(X)
        votes = self.votes_[self.index_.kneighbors(rows @ self.sphere_, return_distance=False)].sum(axis=1)
        return votes / votes.sum(axis=1, keepdims=True)

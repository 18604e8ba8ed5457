"""Nearest neighbours, with each vote weighed against the size of its class."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.neighbors import NearestNeighbors

from pcgcore.classifiers.base import Classifier, balanced_weights
from pcgcore.classifiers.neighbour_search import nearest
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.compiling import FAST, REFERENCE
from pcgcore.numerics.scatter import whitener

_ROWS_FOR_A_TREE = 150  # times 2 ** n_features. With fewer, a tree is slower than comparing every pair.


class KNN(Classifier):
    """Nearest neighbours by "euclidean" or "mahalanobis" `distance`.

    scikit-learn finds the neighbours. The engine "fast" has SciPy's tree for few features, and else our own search.
    They differ only on ties. We count the votes, because scikit-learn's classifier cannot weigh them by class.

    Attributes
    ----------
    votes_ : ndarray of shape (n_rows, n_classes)
        Each training row's weighted vote for its class.
    sphere_ : ndarray of shape (n_features, n_features)
        The matrix that whitens the rows for Mahalanobis distance, or else the identity.
    index_ : NearestNeighbors
        The search over the training rows, after that matrix.
    """

    engine = REFERENCE  # of a model that was saved before there was a choice

    def __init__(self, neighbours: int = 15, distance: str = "euclidean", engine: str = FAST) -> None:
        self.neighbours = neighbours
        self.distance = distance
        self.engine = engine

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
        self.rows_ = rows @ self.sphere_
        self.index_ = NearestNeighbors(n_neighbors=n_neighbours).fit(self.rows_)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's share of the weighted votes, (n_rows, n_classes)."""
        rows, count = self._rows(X) @ self.sphere_, self.index_.n_neighbors
        if self.engine != FAST:
            neighbours = self.index_.kneighbors(rows, return_distance=False)
        elif len(self.rows_) >= _ROWS_FOR_A_TREE * 2 ** rows.shape[1]:
            tree = KDTree(self.rows_, leafsize=32, balanced_tree=False)
            neighbours = tree.query(rows, count)[1].reshape(len(rows), -1)
        else:
            neighbours = nearest(rows, self.rows_, count)
        votes = np.zeros((len(rows), len(self.classes_)))
        for one_of_each in neighbours.T:  # all at once would fill the memory
            votes += self.votes_[one_of_each]
        return votes / votes.sum(axis=1, keepdims=True)

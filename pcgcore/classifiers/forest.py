"""A random forest whose trees each draw the classes equally."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.ensemble import RandomForestClassifier

from pcgcore.classifiers.base import Classifier
from pcgcore.numerics.arrays import Floats


class Forest(Classifier):
    """Each tree draws only about as many rows of a class as the rarest has: deep trees ignore mere class weights."""

    def __init__(self, trees: int = 100, min_leaf: int = 2, random_state: int | None = None) -> None:
        self.trees = trees
        self.min_leaf = min_leaf
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the trees, and return self."""
        rows, codes = self._training_data(X, y)
        rarest_class_size = int(np.bincount(codes).min())
        forest = RandomForestClassifier(
            self.trees,
            min_samples_leaf=self.min_leaf,
            class_weight="balanced",
            max_samples=len(self.classes_) * max(rarest_class_size, 10),
            random_state=self.random_state,
        )
        self.forest_ = forest.fit(rows, codes)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        return self.forest_.predict_proba(rows)

"""A random forest whose trees each draw the classes equally."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier
from pcgcore.classifiers.presorted_trees import add_votes, grow_tree
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.compiling import FAST, REFERENCE

_MOST_PRESORTED_FEATURES = 100  # with more, keeping every order costs more than sorting a few
_VALUES_IN_CACHE = 2**15  # of the rows that go down all the trees together
_LEAST_ROWS = 1000


class Forest(Classifier):
    """Each tree draws only about as many rows of a class as the rarest has: deep trees ignore mere class weights.

    The engine "reference" is scikit-learn's forest. "fast" grows the same kind of trees, from other random draws.
    """

    engine = REFERENCE  # of a model that was saved before there was a choice

    def __init__(
        self, trees: int = 100, min_leaf: int = 2, random_state: int | None = None, engine: str = FAST
    ) -> None:
        self.trees = trees
        self.min_leaf = min_leaf
        self.random_state = random_state
        self.engine = engine

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Grow the trees, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        n_draws = n_classes * max(int(np.bincount(codes).min()), 10)
        self.forest_ = None
        self.trees_: list[list[NDArray[Any]]] = []
        if self.engine != FAST or rows.shape[1] > _MOST_PRESORTED_FEATURES:
            forest = RandomForestClassifier(
                self.trees,
                min_samples_leaf=self.min_leaf,
                class_weight="balanced",
                max_samples=n_draws,
                random_state=self.random_state,
            )
            self.forest_ = forest.fit(rows, codes)
            return self

        rng = check_random_state(self.random_state)
        columns = np.array(rows.T, order="C")
        orders = np.argsort(columns, axis=1, kind="stable").astype(np.uint32)
        by_class, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        for _ in range(self.trees):
            classes = rng.randint(n_classes, size=n_draws)  # first a class, and then one of its rows
            places = (np.cumsum(sizes) - sizes)[classes] + (rng.rand(n_draws) * sizes[classes]).astype(int)
            draws = np.bincount(by_class[places], minlength=len(rows)).astype(float)
            tree = grow_tree(columns, orders, codes, draws, n_classes, self.min_leaf, rng.randint(2**31))
            self.trees_.append([part.copy() for part in tree])  # a copy is without the spare nodes
        return self

    @property
    def fell_back_(self) -> bool:
        """Whether the engine "fast" was asked for, and left the work to "reference"."""
        return self.engine == FAST and self.forest_ is not None

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        if self.forest_ is not None:
            return self.forest_.predict_proba(rows)
        rows = np.array(rows, order="C")
        votes = np.zeros((len(rows), len(self.classes_)))
        step = max(_VALUES_IN_CACHE // rows.shape[1], _LEAST_ROWS)
        for start in range(0, len(rows), step):
            own_rows, own_votes = rows[start : start + step], votes[start : start + step]
            for features, thresholds, children, shares in self.trees_:
                add_votes(own_rows, features, thresholds, children, shares, own_votes)
        return votes / len(self.trees_)

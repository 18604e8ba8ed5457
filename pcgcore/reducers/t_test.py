"""Features ranked by how far apart the classes' means are."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pcgcore.numerics.scatter import class_means
from pcgcore.reducers.base import Selector


class TTest(Selector):
    """Keeps the `keep` features with the greatest |t|. With more than two classes it is the root of ANOVA's F.

    `SelectKBest(f_classif)` ranks in the same way, but it breaks ties towards the later feature and gives NaN for a
    constant one. Saved models also name this class.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        Each feature's |t|.
    ranks_ : ndarray of shape (n_features,)
        Each feature's rank by that score, from 1 for the best.
    """

    def __init__(self, keep: int = 20) -> None:
        self.keep = keep

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Rank the features, and return self."""
        rows, codes = self._training_data(X, y)
        n_classes = len(self.classes_)
        mean_of_rows_class = class_means(rows, codes)[codes]
        variance_between = ((mean_of_rows_class - rows.mean(axis=0)) ** 2).sum(axis=0) / max(n_classes - 1, 1)
        variance_within = ((rows - mean_of_rows_class) ** 2).sum(axis=0) / max(len(rows) - n_classes, 1)
        self.scores_ = np.sqrt(variance_between / (variance_within + 1e-12))
        best_first = np.argsort(-self.scores_, kind="stable")
        self.ranks_ = np.argsort(best_first) + 1
        self.support_ = self.ranks_ <= self.keep
        return self

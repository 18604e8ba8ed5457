"""Features ranked by how far apart the classes' means are."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pcgcore.numerics.scatter import class_means
from pcgcore.reducers.base import Selector


class TTest(Selector):
    """Keeps the `keep` features with the greatest |t|. With more than two classes it is the root of ANOVA's F."""

    def __init__(self, keep: int = 20) -> None:
        self.keep = keep

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        fitted, classes = class_means(rows, codes)[codes], len(self.classes_)
        between = ((fitted - rows.mean(axis=0)) ** 2).sum(axis=0) / max(classes - 1, 1)
        within = ((rows - fitted) ** 2).sum(axis=0) / max(len(rows) - classes, 1)
        self.scores_ = np.sqrt(between / (within + 1e-12))
        self.ranks_ = np.argsort(np.argsort(-self.scores_, kind="stable")) + 1
        self.support_ = self.ranks_ <= self.keep
        return self

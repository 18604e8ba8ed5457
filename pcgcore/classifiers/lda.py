"""Linear discriminant analysis with equal priors."""

from typing import Self

from numpy.typing import ArrayLike
from scipy.special import softmax

from pcgcore.classifiers.base import Classifier
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.scatter import class_means, whitener


class LDA(Classifier):
    """`shrinkage` keeps a singular scatter matrix, from collinear features or few rows, invertible."""

    def __init__(self, shrinkage: float = 0.001) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        means = class_means(rows, codes)
        sphere = whitener(rows - means[codes], shrinkage=self.shrinkage)
        self.coef_ = means @ sphere @ sphere.T
        self.intercept_ = -0.5 * (self.coef_ * means).sum(axis=1)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        return softmax(self._rows(X) @ self.coef_.T + self.intercept_, axis=1)

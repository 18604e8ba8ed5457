"""Linear discriminant analysis with equal priors."""

from typing import Self

from numpy.typing import ArrayLike
from scipy.special import softmax

from pcgcore.classifiers.base import Classifier
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.scatter import class_means, whitener


class LDA(Classifier):
    """Linear discriminant analysis. `shrinkage` keeps the scatter invertible with collinear features or few rows.

    The scatter is pooled over the rows. With shrinkage and equal priors, scikit-learn's LDA averages the classes'
    scatters instead, and so gives other probabilities when the classes differ in size.
    """

    def __init__(self, shrinkage: float = 0.001) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find each class's linear discriminant, `coef_` and `intercept_`, and return self."""
        rows, codes = self._training_data(X, y)
        means = class_means(rows, codes)
        whitening = whitener(rows - means[codes], shrinkage=self.shrinkage)
        self.coef_ = means @ whitening @ whitening.T  # the means times the inverse of the covariance
        self.intercept_ = -0.5 * (self.coef_ * means).sum(axis=1)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        return softmax(rows @ self.coef_.T + self.intercept_, axis=1)

"""What our reducers share."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from pcgcore.numerics.arrays import Floats, Ints, Mask


class Supervised(BaseEstimator):
    """A reducer that learns from the classes."""

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Ints]:
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        return rows, codes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class Selector(SelectorMixin, Supervised):
    """Keeps the features in `support_`."""

    support_: Mask

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_


class Projection(TransformerMixin, BaseEstimator):
    """Projects onto `directions_`, (n_features, n_outputs), about `mean_`."""

    mean_: Floats
    directions_: Floats

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return (validate_data(self, X, dtype=np.float64, reset=False) - self.mean_) @ self.directions_

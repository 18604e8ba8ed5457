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
        """Check the inputs, and return the rows and each row's position in `classes_`."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        return rows, codes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class Selector(SelectorMixin, Supervised):
    """Keeps the features that are True in `support_`, (n_features,), which a subclass's `fit` sets."""

    support_: Mask

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_


class Projection(TransformerMixin, BaseEstimator):
    """Projects onto `directions_`, (n_features, n_outputs), about `mean_`. A subclass's `fit` sets both."""

    mean_: Floats
    directions_: Floats

    def transform(self, X: ArrayLike) -> Floats:
        """Return the projected rows, (n_rows, n_outputs)."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        return (rows - self.mean_) @ self.directions_

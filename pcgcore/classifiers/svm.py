"""A support vector machine with an RBF kernel."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.svm import SVC

from pcgcore.classifiers.base import Classifier
from pcgcore.numerics.arrays import Floats


class SVM(Classifier):
    """A `gamma` of 0 means 1 / (number of features × their variance).

    The probabilities are a softmax of the margins. Platt scaling would cost five more fits and undo the class
    weights.
    """

    def __init__(self, C: float = 1.0, gamma: float = 0.0) -> None:
        self.C = C
        self.gamma = gamma

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, codes = self._training_data(X, y)
        self.machine_ = SVC(C=self.C, gamma=self.gamma or "scale", class_weight="balanced").fit(rows, codes)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        rows = self._rows(X)
        margins = self.machine_.decision_function(rows)
        return softmax(np.column_stack([-margins, margins]) if margins.ndim == 1 else 2 * margins, axis=1)

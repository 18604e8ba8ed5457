"""A support vector machine with an RBF kernel."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.svm import SVC

from pcgcore.classifiers.base import Classifier
from pcgcore.numerics.arrays import Floats


class SVM(Classifier):
    """scikit-learn's SVC with balanced classes. A `gamma` of 0 means 1 / (number of features × their variance).

    The probabilities are a softmax of the margins. Platt scaling would cost five more fits and undo the class
    weights.
    """

    def __init__(self, C: float = 1.0, gamma: float = 0.0) -> None:
        self.C = C
        self.gamma = gamma

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the machine, and return self."""
        rows, codes = self._training_data(X, y)
        self.machine_ = SVC(C=self.C, gamma=self.gamma or "scale", class_weight="balanced").fit(rows, codes)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes)."""
        rows = self._rows(X)
        margins = self.machine_.decision_function(rows)
        if margins.ndim == 1:  # with two classes, there is only the second one's margin
            return softmax(np.column_stack([-margins, margins]), axis=1)
        return softmax(2 * margins, axis=1)

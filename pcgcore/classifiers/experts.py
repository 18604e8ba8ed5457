"""A gate that picks a group of classes, and an expert for each group that picks the class."""

from collections.abc import Sequence
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, names_of_classes
from pcgcore.classifiers.levenberg import LevenbergMLP
from pcgcore.classifiers.rbf import RBFNetwork
from pcgcore.errors import MethodError
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.sampling import balanced_subset

STRUCTURES = {"A": "LBBB | normal, PVC | RBBB, SVT", "B": "LBBB, RBBB | normal, PVC, SVT"}


class Experts(Classifier):
    """A mixture of experts, whose `gate` is "mlp" or "rbf".

    `structure` is "A", "B", groups written as "a, b | c", or "auto" for `n_groups` groups found from confusions.

    Attributes
    ----------
    members_ : list of list of int
        The classes in each group, as positions in `classes_`.
    groups_ : list of list of str
        The same by name.
    gate_ : classifier or None
        The network that picks the group. It is None if there is only one.
    experts_ : list of classifier or None
        The network that picks the class in each group. It is None for a group of one class.
    """

    def __init__(
        self,
        gate: str = "mlp",
        structure: str = "auto",
        n_groups: int = 2,
        hidden: int = 10,
        centres: int = 80,
        epochs: int = 30,
        random_state: int | None = None,
    ) -> None:
        self.gate = gate
        self.structure = structure
        self.n_groups = n_groups
        self.hidden = hidden
        self.centres = centres
        self.epochs = epochs
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None, class_names: Sequence[str] | None = None
    ) -> Self:
        """Train the gate and the experts, and return self.

        `groups` are the rows' patients. With `class_names`, the values of `y` are positions in it.
        """
        rows, codes = self._training_data(X, y)
        names = names_of_classes(self.classes_, class_names)
        if self.structure == "auto":
            patients = np.arange(len(rows)) if groups is None else np.asarray(groups)
            self.members_ = merge_confused(self._confusions(rows, codes, patients), max(2, self.n_groups))
        else:
            self.members_ = _written_members(self.structure, names)
        self.groups_ = [[names[code] for code in members] for members in self.members_]

        group_of_class = np.zeros(len(names), dtype=int)
        for group, members in enumerate(self.members_):
            group_of_class[members] = group
        group_of_row = group_of_class[codes]
        self.gate_ = self._new_gate().fit(rows, group_of_row) if len(self.members_) > 1 else None
        self.experts_: list[LevenbergMLP | None] = []
        for group, members in enumerate(self.members_):
            if len(members) > 1:
                in_group = group_of_row == group
                self.experts_.append(self._new_network((self.hidden,)).fit(rows[in_group], codes[in_group]))
            else:
                self.experts_.append(None)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return each class's probability, (n_rows, n_classes).

        Each group's best class gets the whole of the gate's probability for that group, before the rows are scaled to
        sum to 1. So the likeliest class is always in the group that the gate picks.
        """
        rows = self._rows(X)
        certain = np.ones((len(rows), 1))
        group_probabilities = certain if self.gate_ is None else self.gate_.predict_proba(rows)
        scores = np.zeros((len(rows), len(self.classes_)))
        for group, (members, expert) in enumerate(zip(self.members_, self.experts_, strict=True)):
            within_group = certain if expert is None else expert.predict_proba(rows)
            best_in_group = within_group.max(axis=1, keepdims=True)
            scores[:, sorted(members)] = group_probabilities[:, [group]] * within_group / best_in_group
        return scores / scores.sum(axis=1, keepdims=True)

    def _new_gate(self) -> RBFNetwork | LevenbergMLP:
        if self.gate == "rbf":
            return RBFNetwork(self.centres, random_state=self.random_state)
        return self._new_network((self.hidden,))

    def _new_network(self, hidden: tuple[int, ...], most_rows: int = 1500) -> LevenbergMLP:
        return LevenbergMLP(hidden, self.epochs, most_rows=most_rows, random_state=self.random_state)

    def _confusions(self, rows: Floats, codes: Ints, patients: Ints) -> Floats:
        """Return the share of each class (a row) that the baseline network takes for each class (a column).

        The training rows' patients are split in two halves that test each other.
        """
        rng = check_random_state(self.random_state)
        n_classes = len(self.classes_)
        counts = np.zeros((n_classes, n_classes))
        if n_classes <= max(2, self.n_groups):  # no groups will be merged
            return counts
        half_of_row = _halves(codes, patients, rng)
        for tested_half in (0, 1):
            train = np.flatnonzero(half_of_row != tested_half)
            test = np.flatnonzero(half_of_row == tested_half)
            if len(test) and len(np.unique(codes[train])) > 1:
                test = test[balanced_subset(codes[test], 2000, rng)]
                baseline = self._new_network((10, 55), most_rows=300).fit(rows[train], codes[train])
                np.add.at(counts, (codes[test], baseline.predict(rows[test])), 1)
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def merge_confused(confusions: Floats, count: int) -> list[list[int]]:
    """Return `count` groups of class codes, made by joining again and again the two that are most often confused."""
    both_ways = confusions + confusions.T

    def mean_confusion(pair: tuple[list[int], list[int]]) -> float:
        return both_ways[np.ix_(pair[0], pair[1])].mean()

    groups = [[code] for code in range(len(confusions))]
    while len(groups) > count:
        first, second = max(combinations(groups, 2), key=mean_confusion)
        groups.remove(first)
        groups.remove(second)
        groups.append(sorted(first + second))
        groups.sort()
    return groups


def written_groups(structure: str, classes: Sequence[str]) -> list[list[str]]:
    """Return the class names in each group of "A", "B" or a text like "a, b | c". Each class must be in one group."""
    text = STRUCTURES.get(structure, structure)
    groups = []
    for group_text in text.split("|"):
        groups.append([name.strip() for name in group_text.split(",")])
    written_names = [name for group in groups for name in group]
    if any(written_names.count(name) != 1 for name in classes):
        raise MethodError(f"The experts' groups ({text}) must hold each of the classes {', '.join(classes)} once.")
    return groups


def _written_members(structure: str, names: list[str]) -> list[list[int]]:
    """Return the class codes in each written group, leaving out classes and groups that the training rows lack."""
    groups = []
    for written in written_groups(structure, names):
        members = [names.index(name) for name in written if name in names]
        if members:
            groups.append(members)
    return groups


def _halves(codes: Ints, patients: Ints, rng: np.random.RandomState) -> Ints:
    """Return 0 or 1 for each row. The patients are sorted by class, at random within it, and dealt out in turn."""
    _, first_rows, patient_of_row = np.unique(patients, return_index=True, return_inverse=True)
    dealing_order = np.lexsort((rng.rand(len(first_rows)), codes[first_rows]))
    half_of_patient = np.argsort(dealing_order) % 2
    return half_of_patient[patient_of_row]

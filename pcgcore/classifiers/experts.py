"""A gate that picks a group of classes, and an expert for each group that picks the class."""

from collections.abc import Sequence
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier
from pcgcore.classifiers.levenberg import LevenbergMLP
from pcgcore.classifiers.rbf import RBFNetwork
from pcgcore.errors import MethodError
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.sampling import balanced_subset

STRUCTURES = {"A": "LBBB | normal, PVC | RBBB, SVT", "B": "LBBB, RBBB | normal, PVC, SVT"}


class Experts(Classifier):
    """`structure` is "A", "B", groups written as "a, b | c", or "auto" for `n_groups` found from confusions.

    `gate` is "mlp" or "rbf". After `fit`, `groups_` lists the names of the classes in each group.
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
        """`groups` are the rows' patients. With `class_names`, the values of `y` are positions in it."""
        rows, codes = self._training_data(X, y)
        names = [str(label if class_names is None else class_names[label]) for label in self.classes_]
        if self.structure == "auto":
            owners = np.arange(len(rows)) if groups is None else np.asarray(groups)
            self.members_ = merge_confused(self._confusions(rows, codes, owners), max(2, self.n_groups))
        else:
            self.members_ = [
                members
                for group in written_groups(self.structure, names)
                if (members := [names.index(name) for name in group if name in names])
            ]
        self.groups_ = [[names[code] for code in members] for members in self.members_]
        wanted = np.array(
            [next(at for at, members in enumerate(self.members_) if code in members) for code in range(len(names))]
        )[codes]
        gate = (
            RBFNetwork(self.centres, random_state=self.random_state)
            if self.gate == "rbf"
            else self._network((self.hidden,))
        )
        self.gate_ = gate.fit(rows, wanted) if len(self.members_) > 1 else None
        self.experts_ = [
            self._network((self.hidden,)).fit(rows[wanted == at], codes[wanted == at]) if len(members) > 1 else None
            for at, members in enumerate(self.members_)
        ]
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each group's best class gets the gate's share, so the likeliest class is always in the group that it
        picks.
        """
        rows = self._rows(X)
        gated = self.gate_.predict_proba(rows) if self.gate_ else np.ones((len(rows), 1))
        found = np.zeros((len(rows), len(self.classes_)))
        for share, members, expert in zip(gated.T, self.members_, self.experts_, strict=True):
            within = expert.predict_proba(rows) if expert else np.ones((len(rows), 1))
            found[:, sorted(members)] = share[:, None] * within / within.max(axis=1, keepdims=True)
        return found / found.sum(axis=1, keepdims=True)

    def _network(self, hidden: tuple[int, ...], most_rows: int = 1500) -> LevenbergMLP:
        return LevenbergMLP(hidden, self.epochs, most_rows=most_rows, random_state=self.random_state)

    def _confusions(self, rows: Floats, codes: Ints, owners: Ints) -> Floats:
        """The baseline network's confusions, with the training rows' patients in two halves that test each other."""
        rng, count = check_random_state(self.random_state), len(self.classes_)
        matrix = np.zeros((count, count))
        if count <= max(2, self.n_groups):
            return matrix
        _, firsts, owner = np.unique(owners, return_index=True, return_inverse=True)
        half = (np.argsort(np.lexsort((rng.rand(len(firsts)), codes[firsts]))) % 2)[owner]
        for side in (0, 1):
            train, test = np.flatnonzero(half != side), np.flatnonzero(half == side)
            if len(test) and len(np.unique(codes[train])) > 1:
                test = test[balanced_subset(codes[test], 2000, rng)]
                np.add.at(
                    matrix,
                    (codes[test], self._network((10, 55), 300).fit(rows[train], codes[train]).predict(rows[test])),
                    1,
                )
        return matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)


def merge_confused(confusions: Floats, count: int) -> list[list[int]]:
    """Join the two groups that are most often taken for each other, until `count` are left."""
    groups, both_ways = [[code] for code in range(len(confusions))], confusions + confusions.T
    while len(groups) > count:
        one, other = max(combinations(groups, 2), key=lambda pair: both_ways[np.ix_(*pair)].mean())
        groups = sorted([*(group for group in groups if group not in (one, other)), sorted(one + other)])
    return groups


def written_groups(structure: str, classes: Sequence[str]) -> list[list[str]]:
    text = STRUCTURES.get(structure, structure)
    groups = [[name.strip() for name in group.split(",")] for group in text.split("|")]
    if any(sum(group.count(name) for group in groups) != 1 for name in classes):
        raise MethodError(f"The experts' groups ({text}) must hold each of the classes {', '.join(classes)} once.")
    return groups

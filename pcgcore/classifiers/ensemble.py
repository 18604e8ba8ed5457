"""Several kinds of model, of which inner folds choose the mix."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.svm import SVC
from sklearn.utils import check_random_state

from pcgcore.classifiers.base import Classifier, balanced_weights
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.numerics.folds import inner_folds
from pcgcore.numerics.sampling import balanced_subset

AIMS = ("balanced", "f1", "circor")
CIRCOR_WEIGHTS = {"present": 5.0, "unknown": 3.0, "absent": 1.0}
# A model, and its view: every feature, the device-independent ones, those of them that say how alike the cycles
# are, or every feature under random filters.
MEMBERS = (
    *(("boosting", "all"), ("svm", "all"), ("logistic", "all")),
    *(("trees", "own"), ("svm", "own"), ("logistic", "own"), ("logistic", "steadiness"), ("logistic", "filtered")),
)
_MOST_ROWS = 5000
_LEAST_BOOSTED = 150  # rows; on fewer, boosting would take most of the time
_STEADINESS = ("own variation", "own likeness", "own roughness")
_BAND = re.compile(r"(\d+)-(\d+) Hz$")


@dataclass(frozen=True)
class _Lesson:
    rows: Floats
    codes: Ints
    sources: NDArray[Any]

    def part(self, chosen: Ints) -> "_Lesson":
        return _Lesson(self.rows[chosen], self.codes[chosen], self.sources[chosen])


class Ensemble(Classifier):
    """Averages the MEMBERS that do best together on inner folds of the training rows.

    Views other than "all" weigh the classes equally within each source. The inner folds leave sources out if the
    outer ones do. Rows of one unit, such as a patient's recordings, are pooled as the inner folds prefer. `aim` is
    what the decision favours: balanced accuracy, macro F1, or CirCor's weighted accuracy.
    """

    def __init__(self, aim: str = "balanced", rounds: int = 120, random_state: int | None = None) -> None:
        self.aim = aim
        self.rounds = rounds
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sources: ArrayLike | None = None,
        units: ArrayLike | None = None,
        columns: Sequence[str] = (),
        class_names: Sequence[str] | None = None,
        unseen_sources: bool = False,
    ) -> Self:
        rows, codes = self._training_data(X, y)
        seed, everyone = int(check_random_state(self.random_state).randint(2**31)), np.arange(len(rows))
        lesson = _Lesson(rows, codes, np.zeros(len(rows)) if sources is None else np.asarray(sources))
        names = list(columns) if len(columns) == rows.shape[1] else [""] * rows.shape[1]
        own = np.array([name.startswith("own ") for name in names])
        steadiness = np.array([name.startswith(_STEADINESS) for name in names])
        self.views_ = {"own": own if own.any() else ~own, "steadiness": steadiness if steadiness.any() else own}
        self.bands_ = np.array(
            [
                np.log(int(found[2])) if (found := _BAND.search(name)) and not mine else 0
                for name, mine in zip(names, own, strict=True)
            ]
        )
        members = [(kind, view) for kind, view in MEMBERS if own.any() or view == "all" or kind == "trees"]
        members = [member for member in members if member[0] != "boosting" or len(rows) >= _LEAST_BOOSTED]
        held = np.full((len(members), len(rows), len(self.classes_)), np.nan)
        for train, test in inner_folds(
            codes, everyone if groups is None else np.asarray(groups), lesson.sources if unseen_sources else None, seed
        ):
            for at, member in enumerate(members):
                held[at, test] = self._answer(self._train(member, lesson.part(train), seed), member, rows[test])
        tested = np.flatnonzero(~np.isnan(held[0, :, 0]))
        owners = (everyone if units is None else np.asarray(units))[tested]
        weights = _weights(lesson.part(tested), by_source=unseen_sources) if len(tested) else np.zeros(0)
        # A few sources are too few to choose by alone, so the members that are made for new ones start with a vote.
        votes = np.array(
            [unseen_sources and kind == "logistic" and view != "all" for kind, view in members], dtype=float
        )
        self.shares_, self.pooling_ = _choose(held[:, tested], codes[tested], owners, weights, 3 * votes)
        self.members_ = [
            (*member, self._train(member, lesson, seed))
            for member, share in zip(members, self.shares_, strict=True)
            if share
        ]
        self.mix_ = {
            f"{kind} ({view})": round(float(share), 2)
            for (kind, view), share in zip(members, self.shares_, strict=True)
            if share
        }
        labels = [str(label if class_names is None else class_names[label]) for label in self.classes_]
        mixed = _pooled(np.tensordot(self.shares_, held[:, tested], 1), owners, self.pooling_)
        self.tilt_ = self._tilt(mixed, codes[tested], np.bincount(codes) / len(codes), labels)
        return self

    def predict_proba(self, X: ArrayLike, units: ArrayLike | None = None) -> Floats:
        rows = self._rows(X)
        answers = np.array([self._answer(model, (kind, view), rows) for kind, view, model in self.members_])
        mixed = np.tensordot(self.shares_[self.shares_ > 0], answers, 1)
        tilted = (
            _pooled(mixed, np.arange(len(rows)) if units is None else np.asarray(units), self.pooling_) * self.tilt_
        )
        return tilted / tilted.sum(axis=1, keepdims=True)

    def _train(self, member: tuple[str, str], lesson: _Lesson, seed: int) -> Any:
        (kind, view), rng = member, np.random.RandomState(seed)
        lesson = lesson.part(balanced_subset(lesson.codes, _MOST_ROWS, rng))
        if view == "filtered":
            lesson = lesson.part(np.tile(np.arange(len(lesson.codes)), 2))
            ripples = np.cos(
                rng.uniform(0, 2, (len(lesson.codes), 3, 1)) * self.bands_
                + rng.uniform(0, 7, (len(lesson.codes), 3, 1))
            )
            lesson = _Lesson(lesson.rows + ripples.sum(axis=1) * (self.bands_ > 0), lesson.codes, lesson.sources)
        rows = self._seen(lesson.rows, member)
        leaf = int(np.clip(len(lesson.codes) // 60, 1, 20))
        model = {
            "boosting": HistGradientBoostingClassifier(
                max_iter=self.rounds,
                learning_rate=0.07,
                max_leaf_nodes=12,
                min_samples_leaf=leaf,
                max_bins=32,
                max_features=0.25,
                l2_regularization=1.0,
                early_stopping=False,
                random_state=seed,
            ),
            "trees": ExtraTreesClassifier(self.rounds, min_samples_leaf=max(1, leaf // 4), random_state=seed),
            "svm": SVC(C=2.0 if view == "all" else 0.7),
            "logistic": LogisticRegression(C=(3 if view == "all" else 0.7) / rows.shape[1], max_iter=200),
        }[kind]
        with warnings.catch_warnings(action="ignore"):
            return model.fit(rows, lesson.codes, sample_weight=len(rows) * _weights(lesson, by_source=view != "all"))

    def _seen(self, rows: Floats, member: tuple[str, str]) -> Floats:
        kind, view = member
        if kind == "boosting":  # the rows are scaled already, and finding weighted quantiles would take half its time
            return np.rint(5 * rows).clip(-15, 15)
        return rows[:, self.views_[view]] if view in self.views_ else rows

    def _answer(self, model: Any, member: tuple[str, str], rows: Floats) -> Floats:
        rows, found = self._seen(rows, member), np.zeros((len(rows), len(self.classes_)))
        if member[0] == "svm":
            margins = model.decision_function(rows)
            found[:, model.classes_] = softmax(
                np.column_stack([-margins, margins]) * 1.2 if margins.ndim == 1 else margins, axis=1
            )
        else:
            found[:, model.classes_] = model.predict_proba(rows)
        return found

    def _tilt(self, held: Floats, codes: Ints, priors: Floats, labels: list[str]) -> Floats:
        """The members take the classes to be equally common. Return the factors that suit the aim."""
        if self.aim == "circor":
            return priors * [CIRCOR_WEIGHTS.get(label.casefold(), 1.0) for label in labels]
        if self.aim == "f1" and len(codes):
            tilts = [priors**power for power in (0, 0.15, 0.3, 0.45, 0.6, 0.8, 1)]
            return max(tilts, key=lambda tilt: f1_score(codes, (held * tilt).argmax(axis=1), average="macro"))
        return np.ones(len(priors))


def _weights(lesson: _Lesson, *, by_source: bool) -> Floats:
    """Classes weigh the same in all. `by_source`, they do within each source, by a measure of its rarest class."""
    weights = balanced_weights(lesson.codes)
    if by_source:
        for source in np.unique(lesson.sources):
            own = lesson.sources == source
            sizes = np.bincount(lesson.codes[own], minlength=lesson.codes.max() + 1)
            weights[own] = balanced_weights(lesson.codes[own]) * np.sqrt(sizes.min() + 1)
        weights *= (
            balanced_weights(lesson.codes)
            * np.bincount(lesson.codes)[lesson.codes]
            / np.bincount(lesson.codes, weights)[lesson.codes]
        )
    return weights


def _choose(held: Floats, codes: Ints, units: Ints, weights: Floats, counts: Floats) -> tuple[Floats, float]:
    """Add members one at a time, with repeats, for the least Brier score; then choose the pooling."""
    if not len(codes):
        return np.full(len(held), 1 / len(held)), 1.0
    truth = np.eye(held.shape[2])[codes]

    def loss(shares: Floats, pooling: float = 1.0) -> float:
        return float(
            weights @ ((_pooled(np.tensordot(shares / shares.sum(), held, 1), units, pooling) - truth) ** 2).sum(axis=1)
        )

    for _ in range(6):
        counts = min(counts + np.eye(len(held)), key=loss)
    return counts / counts.sum(), min((1.0, 3.0, 8.0), key=lambda pooling: loss(counts, pooling))


def _pooled(probabilities: Floats, units: Ints, power: float) -> Floats:
    """Give each row its unit's mean.

    A power over 1 favours the row that is most suspect: a murmur may be at one site.
    """
    _, owner = np.unique(units, return_inverse=True)
    if len(owner) == 0 or owner.max() + 1 == len(owner):
        return probabilities
    say = (1.001 - probabilities[:, 0]) ** (power - 1)
    sums = np.column_stack([np.bincount(owner, say * column) for column in probabilities.T])
    return (sums / sums.sum(axis=1, keepdims=True))[owner]

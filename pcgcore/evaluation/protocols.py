"""Ways of splitting the scored units into training and test sets."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, StratifiedShuffleSplit

from pcgcore.errors import TaskError
from pcgcore.numerics.arrays import Ints

Split = tuple[Ints, Ints]  # positions of the training units, and of the test units

PROTOCOLS = {
    "grouped": "Stratified folds that keep each patient, and recordings that share audio, together",
    "leave-source-out": "Each device or clinic in turn is the test set",
    "holdout": "One test set: another dataset, a fixed list, or a share of the patients",
    "fixed": "The folds in the dataset's own fold column",
    "shuffled": "Stratified folds that ignore patients, as in many papers",
    "random-split": "Repeated random splits that ignore patients, as in many papers",
    "training-set": "Tests on the very samples that it trained on, as one paper does",
}
TRAINING_ONLY = -1
LEAKY = ("shuffled", "random-split", "training-set")
LEAK_WARNING = (
    "One patient can be in both the training and the test set under this protocol, so scores may be too high."
)


@dataclass(frozen=True)
class Units:
    """The things that are scored, usually recordings."""

    classes: tuple[str, ...]
    labels: Ints  # positions in `classes`
    groups: Ints  # units of one group must stay on one side
    sources: NDArray[Any]
    parts: Ints | None = None  # the fold that each must be tested in, or TRAINING_ONLY

    def take(self, chosen: Ints, labels: Ints | None = None) -> "Units":
        own = (self.labels[chosen] if labels is None else labels, self.groups[chosen], self.sources[chosen])
        return Units(self.classes, *own, None if self.parts is None else self.parts[chosen])


def recording_units(
    classes: Sequence[str], labels: Sequence[str], groups: Ints, sources: Sequence[str], parts: Sequence[int] = ()
) -> Units:
    """Return one unit for each recording. One with no label, because its beats have the labels, gets the code -1."""
    codes = np.array([classes.index(label) if label else -1 for label in labels])
    return Units(tuple(classes), codes, groups, np.array(sources), np.array(parts) if len(parts) else None)


def link_groups(patients: Sequence[str], duplicates: Iterable[tuple[int, int]] = ()) -> Ints:
    """Number the groups that shared patients and shared audio make. An empty patient ID links nothing."""
    first: dict[str, int] = {}
    links = [(first.setdefault(patient, at) if patient else at, at) for at, patient in enumerate(patients)]
    ends = np.array([*links, *duplicates]).T
    return connected_components(coo_array((np.ones(ends.shape[1]), tuple(ends)), (len(patients),) * 2), directed=False)[
        1
    ]


def check_protocol(protocol: str, folds: int, test_share: float) -> None:
    if protocol not in PROTOCOLS:
        raise TaskError(f"There is no protocol {protocol!r}; choose from {', '.join(PROTOCOLS)}.")
    if not (least := 2 if protocol in ("grouped", "shuffled") else 1) <= folds <= 1000:
        raise TaskError(f"{protocol} needs {least} to 1,000 folds, not {folds}.")
    if not 0 < test_share < 1:
        raise TaskError(f"The test share must be between 0 and 1, not {test_share:g}.")


def draw_balanced(labels: Ints, owners: Ints, groups: Ints, *, per_class: int, together: int, seed: int) -> Ints:
    """Return the positions of equally many units of each class, in runs of up to `together` from one recording.

    Every patient gives one run before any gives a second.
    """
    rng, drawn = np.random.default_rng(seed), []
    size = min(per_class, int(np.unique(labels, return_counts=True)[1].min()))
    for code in np.unique(labels):
        runs: dict[int, list[Ints]] = defaultdict(list)
        members = np.flatnonzero(labels == code)
        for own in np.split(members, np.flatnonzero(np.diff(owners[members])) + 1):
            runs[groups[own[0]]] += np.split(own, range(together, len(own), together))
        turns = [
            (turn + rng.random(), run)
            for own in runs.values()
            for turn, run in zip(rng.permutation(len(own)), own, strict=True)
        ]
        drawn.append(np.concatenate([run for _, run in sorted(turns, key=lambda pair: pair[0])])[:size])
    return np.sort(np.concatenate(drawn))


def assign_folds(labels: Sequence[str], groups: Ints, folds: int) -> Ints:
    """Return each recording's fold, from 0, as `grouped` would give it with seed 0."""
    found = np.zeros(len(labels), dtype=int)
    for fold, (_, test) in enumerate(_folds(np.unique(labels, return_inverse=True)[1], groups, folds, 0, grouped=True)):
        found[test] = fold
    return found


def make_splits(
    units: Units, protocol: str, *, folds: int, seed: int, test_share: float = 0.2, repeats: int = 1
) -> list[Split]:
    """For `random-split` and `training-set`, `folds` is the number of repeats; `repeats` redraws folds."""
    check_protocol(protocol, folds, test_share)
    groups = np.arange(len(units.labels)) if protocol in LEAKY else units.groups
    for code, name in enumerate(units.classes):
        if len(np.unique(groups[units.labels == code])) < 2 and protocol != "holdout":
            raise TaskError(f"The class {name!r} comes from one patient or recording; leave it out, or add another.")
    if protocol == "leave-source-out":
        splits = _by_source(units)
    elif protocol in ("holdout", "fixed") and units.parts is not None and units.parts.max() > TRAINING_ONLY:
        splits = _apart(
            units, [np.flatnonzero(units.parts == part) for part in np.unique(units.parts) if part != TRAINING_ONLY]
        )
    elif protocol in ("holdout", "fixed"):
        splits = _folds(units.labels, groups, max(2, round(1 / test_share)), seed, grouped=True)[:1]
    elif protocol == "training-set":
        splits = [(groups, groups)] * folds
    elif protocol == "random-split":
        count, classes = len(groups), len(units.classes)
        size = int(np.clip(round(test_share * count), classes, count - classes))
        splits = list(StratifiedShuffleSplit(folds, test_size=size, random_state=seed).split(groups, units.labels))
    else:
        seeds = ((seed + 7919 * repeat) % 2**32 for repeat in range(repeats))
        splits = [
            split for one in seeds for split in _folds(units.labels, groups, folds, one, grouped=protocol == "grouped")
        ]
    if len(np.unique(np.concatenate([units.labels[test] for _, test in splits]))) < 2:
        raise TaskError("The test set holds a single class, so no balanced score can be given.")
    if any(len(np.unique(units.labels[train])) < 2 for train, _ in splits):
        raise TaskError(f"Under {protocol}, one training set would hold a single class; choose another protocol.")
    return [(np.sort(train), np.sort(test)) for train, test in splits if len(test)]


def thirds(units: Units, seed: int) -> list[Split]:
    """Split the patients in three, to train on each third and test on the other two.

    Every unit is then tested by two models that share no training patient. Return nothing if the units are too few.
    """
    try:
        folds = _folds(units.labels, units.groups, 3, seed, grouped=True)
    except TaskError:
        return []
    if any(len(np.unique(units.labels[third])) < 2 for _, third in folds):
        return []
    return [(third, rest) for rest, third in folds]


def _folds(labels: Ints, groups: Ints, folds: int, seed: int, *, grouped: bool) -> list[Split]:
    most = min(len(np.unique(groups)), int(np.bincount(labels).max()))
    if most < 2:
        raise TaskError(
            "These recordings cannot be split into folds: that needs two patients or more, and two recordings of "
            "a class."
        )
    if not 2 <= folds <= most:
        raise TaskError(f"These recordings allow 2 to {most} folds, not {folds}.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        if grouped:
            return list(StratifiedGroupKFold(folds, shuffle=True, random_state=seed).split(labels, labels, groups))
        return list(StratifiedKFold(folds, shuffle=True, random_state=seed).split(labels, labels))


def _by_source(units: Units) -> list[Split]:
    sources = np.unique(units.sources)
    if len(sources) < 2:
        raise TaskError("Leaving a source out needs recordings from two sources or more.")
    return _apart(units, [np.flatnonzero(units.sources == source) for source in sources])


def _apart(units: Units, tests: list[Ints]) -> list[Split]:
    """A patient, or shared audio, that reaches into a test set is left out of its training set."""
    return [(np.flatnonzero(~np.isin(units.groups, units.groups[test])), test) for test in tests]

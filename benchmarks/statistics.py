"""A simulation: do the intervals cover, and do the paired tests hold their level?

A synthetic patient has one to eight recordings, and is easy or hard, so that their errors go together.
"""

from collections.abc import Sequence

import numpy as np

from benchmarks.common import show
from pcgcore.arrays import Ints, Mask
from pcgcore.evaluation.statistics import LEVEL, interval, paired_tests


def cohort(rng: np.random.Generator, patients: int, skills: Sequence[float]) -> tuple[Ints, list[Mask], Ints]:
    """Return the labels (3 in 10 are ill), whether each method is right, and the patients."""
    owners = np.repeat(np.arange(patients), rng.integers(1, 9, patients))
    chances = [rng.beta(2 * skill, 2 * (1 - skill), patients)[owners] for skill in skills]
    return (owners % 10 < 3).astype(int), [rng.random(len(owners)) < chance for chance in chances], owners


def coverage(patients: int, skill: float, *, trials: int, by_patient: bool = True) -> float:
    rng, covered = np.random.default_rng(0), 0
    for trial in range(trials):
        truth, (right,), owners = cohort(rng, patients, [skill])
        low, high = interval(truth, right, owners if by_patient else np.arange(len(owners)), seed=trial)
        covered += low <= skill <= high
    return covered / trials


def rejections(patients: int, skills: Sequence[float], *, trials: int) -> float:
    """The share of trials in which any two methods are told apart."""
    rng, rejected = np.random.default_rng(0), 0
    for _ in range(trials):
        truth, right, owners = cohort(rng, patients, skills)
        tests = paired_tests(truth, {str(at): own for at, own in enumerate(right)}, owners)
        rejected += min(p for *_, p in tests) < LEVEL
    return rejected / trials


def main() -> None:
    header = ("patients", "covered at 0.70", "covered at 0.90", "at 0.70, ignoring patients")
    show(
        (*header, "2 equal methods told apart", "any of 6 equal ones", "0.80 told from 0.70"),
        [
            (
                patients,
                *(coverage(patients, skill, trials=1000) for skill in (0.7, 0.9)),
                coverage(patients, 0.7, trials=1000, by_patient=False),
                *(rejections(patients, skills, trials=2000) for skills in ([0.7] * 2, [0.7] * 6, [0.8, 0.7])),
            )
            for patients in (20, 60, 300)
        ],
    )


if __name__ == "__main__":
    main()

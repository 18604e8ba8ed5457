import numpy as np
import pytest
from scipy.stats import binom
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests

from benchmarks.statistics import WEAK, Setting, simulate
from pcgcore.evaluation.statistics import balanced_weights, holm, interval, measure_training_share, paired_tests


def cohort(rng, patients, skills):
    """A patient has one to eight recordings, and is easy or hard, so that their errors go together."""
    owners = np.repeat(np.arange(patients), rng.integers(1, 9, patients))
    chances = [rng.beta(2 * skill, 2 * (1 - skill), patients)[owners] for skill in skills]
    return (owners % 10 < 3).astype(int), [rng.random(len(owners)) < chance for chance in chances], owners


def rejections(patients, skills, *, trials):
    rng, rejected = np.random.default_rng(0), 0
    for _ in range(trials):
        truth, right, owners = cohort(rng, patients, skills)
        tests = paired_tests(truth, {str(at): own for at, own in enumerate(right)}, owners)
        rejected += min(p for *_, p in tests) < 0.05
    return rejected / trials


@pytest.mark.parametrize(("patients", "skill"), [(20, 0.9), (100, 0.7)])
def test_intervals_cover_a_fixed_models_score(patients, skill):
    rng, covered = np.random.default_rng(0), []
    for trial in range(400):
        truth, (right,), owners = cohort(rng, patients, [skill])
        low, high = interval(truth, right, owners, seed=trial)
        covered.append(low <= skill <= high)
    assert 0.92 <= np.mean(covered) <= 0.995


def test_equal_fixed_models_are_seldom_told_apart_and_unequal_ones_are():
    assert rejections(100, (0.7,) * 4, trials=600) <= 0.06
    assert rejections(200, (0.85, 0.6), trials=50) > 0.9


def test_in_real_cross_validation_intervals_cover_and_equal_methods_are_seldom_told_apart():
    found = simulate(Setting(30, WEAK, new_patients=2000), trials=200)
    # 200 trials can tell 85% from 95%, but not 93%. benchmarks/statistics.py runs enough for that.
    least, most = np.array(binom.interval(0.999, 200, 0.95)) / 200
    assert found.covered_if_fixed < least <= found.covered <= most
    assert found.told_apart <= 0.06 < found.told_apart_if_fixed


def test_the_training_share_is_how_far_two_models_differ():
    truth, patients = np.arange(4000) % 2, np.arange(4000)
    one, other = np.random.default_rng(0).random((2, 4000)) < 0.7
    weights = balanced_weights(truth)
    assert measure_training_share(truth, one, one, patients, weights) == 0
    assert measure_training_share(truth, one, other, patients, weights) == pytest.approx(1, abs=0.05)
    half = np.where(patients < 2000, one, other)
    assert measure_training_share(truth, one, half, patients, weights) == pytest.approx(0.5, abs=0.05)


def test_copies_of_a_patients_recordings_do_not_narrow_the_interval():
    truth, right, patients = np.arange(40) % 2, np.arange(40) % 5 > 0, np.arange(40)
    copied = interval(*(np.repeat(values, 9) for values in (truth, right, patients)), seed=0)
    assert copied == pytest.approx(interval(truth, right, patients, seed=0))


def test_with_one_test_a_patient_the_paired_test_is_mcnemars():
    one, other = np.random.default_rng(0).random((2, 200)) < [[0.8], [0.7]]
    ((*_, p),) = paired_tests(np.arange(200) % 2, {"one": one, "other": other}, np.arange(200))
    table = [[0, (one & ~other).sum()], [(other & ~one).sum(), 0]]
    assert p == pytest.approx(mcnemar(table, exact=False, correction=False).pvalue)


def test_holms_correction():
    raw = np.random.default_rng(0).random(12) ** 4
    np.testing.assert_allclose(holm(raw), multipletests(raw, method="holm")[1])

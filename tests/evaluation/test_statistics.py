import numpy as np
import pytest
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests

from benchmarks.statistics import coverage, rejections
from pcgcore.evaluation.statistics import holm, interval, paired_tests


@pytest.mark.parametrize(("patients", "skill"), [(20, 0.9), (100, 0.7)])
def test_intervals_cover(patients, skill):
    assert 0.92 <= coverage(patients, skill, trials=400) <= 0.995


def test_equal_methods_are_seldom_told_apart_and_unequal_ones_are():
    assert rejections(100, (0.7,) * 4, trials=600) <= 0.06
    assert rejections(200, (0.85, 0.6), trials=50) > 0.9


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

import numpy as np
import pytest
from sklearn import metrics

from pcgcore.classifiers.svm import SVM
from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.baselines.baselines import baselines
from pcgcore.evaluation.cross_validation import cross_validate
from pcgcore.evaluation.protocols.splits import Units, draw_balanced, link_groups, make_splits
from pcgcore.evaluation.scores.metrics import Predictions, score
from pcgcore.evaluation.table import TRAINING_CYCLES, Table, training_rows
from pcgcore.evaluation.targets.classes import class_order
from pcgcore.methods.recipes import make_method
from pcgcore.methods.registry import parts
from pcgcore.reducers.linear import PCA


def cohort(seed=0, patients=60, features=45):
    """Each patient sounds like nobody else, in four recordings of two cycles, and has a random label."""
    rng = np.random.default_rng(seed)
    patient = np.repeat(np.arange(patients), 4)
    units = Units(
        ("a", "b"), rng.permutation(np.arange(patients) % 2)[patient], patient, np.array(["x", "y"])[patient % 2]
    )
    owners = np.repeat(np.arange(len(patient)), 2)
    rows = rng.standard_normal((patients, features))[patient[owners]] + 0.05 * rng.standard_normal(
        (len(owners), features)
    )
    return Table(rows, owners, owners), units


def quick(name):
    return make_method(name).changed(
        {part.name: {key: 5 for key in ("epochs", "generations") if key in part.defaults} for part in parts("reducer")}
    )


def outcomes(names, table, units, protocol="grouped"):
    methods = [quick(name) for name in names]
    splits = make_splits(units, protocol, folds=3, seed=0)
    return {one.method.name: one for one in cross_validate(methods, table, units, splits, seed=0)}


@pytest.mark.parametrize("reducer", [part.name for part in parts("reducer")])
@pytest.mark.slow
def test_random_patient_labels_score_at_chance_when_grouped(reducer):
    def balanced(protocol, seed, patients=150):
        table, units = cohort(seed, patients=patients)
        (outcome,) = outcomes([f"valve45+{reducer}+rf"], table, units, protocol).values()
        return score(units, outcome.predictions, seed=0)["balanced_accuracy"]

    assert np.mean([balanced("grouped", seed) for seed in range(4)]) == pytest.approx(0.5, abs=0.09)
    # The leak is there to be found. LDA's one direction can learn 60 patients by heart, but not 150.
    assert balanced("shuffled", 0, patients=60) > 0.7


def test_a_quick_method_is_scored_before_the_slow_ones_that_are_listed_ahead_of_it():
    names = ["valve45+none+elman", "valve45+none+mlp", "valve45+none+lda"]
    assert list(outcomes(names, *cohort())) == [names[2], *names[:2]]


def test_a_reducer_is_fitted_once_a_fold_on_training_rows_only(monkeypatch):
    sizes, fit = [], PCA.fit
    monkeypatch.setattr(PCA, "fit", lambda self, X, y=None: sizes.append(len(X)) or fit(self, X))
    outcomes(["valve45+pca+lda", "valve45+pca+knn", "valve45+pca+svm"], *cohort())
    assert sizes == [320, 320, 320]


@pytest.mark.parametrize(
    "chain", ["pca+lda+svm", "ga-wrapper+knn", "evolution+knn", "nsmosos+knn", "fusion+t-test+experts-mlp"]
)
def test_nothing_that_learns_sees_the_test_rows_or_their_labels(chain):
    table, units = cohort()
    units = Units(("a", "b", "c"), units.groups % 3, units.groups, units.sources)
    method, (split, *_) = quick(f"valve45+{chain}"), make_splits(units, "grouped", folds=3, seed=0)
    (first,) = cross_validate([method], table, units, [split], seed=0)
    table.rows[np.isin(table.units, split[1][1:])] *= -1000
    units.labels[split[1]] = 0
    (second,) = cross_validate([method], table, units, [split], seed=0)
    assert [first.details[0][key] for key in ("reducers", "classifier")] == [
        second.details[0][key] for key in ("reducers", "classifier")
    ]
    np.testing.assert_array_equal(first.predictions.probabilities[0], second.predictions.probabilities[0])


def test_a_balanced_sample_spreads_over_patients_in_runs():
    owners = np.repeat(np.arange(12), 20)
    labels = (owners >= 8).astype(int)
    drawn = draw_balanced(labels, owners, owners // 2, per_class=10, together=5, seed=0)
    assert np.bincount(labels[drawn]).tolist() == [10, 10] and len(set(owners[drawn] // 2)) == 4
    assert (np.diff(drawn.reshape(4, 5)) == 1).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"svm": {"c": 1}}, "no setting 'c'"),
        ({"svm": {"C": "big"}}, "must be a number"),
        ({"pca": {"components": 0}}, "from 1"),
        ({"knn": {}}, "no method"),
    ],
)
def test_a_bad_setting_is_explained(settings, message):
    with pytest.raises(MethodError, match=message):
        make_method("valve45+pca+svm", settings)


def test_one_failing_method_does_not_sink_the_others(monkeypatch):
    monkeypatch.setattr(SVM, "fit", lambda *_: 1 / 0)
    found = outcomes(["valve45+pca+svm", "valve45+pca+knn"], *cohort())
    assert "ZeroDivisionError" in found["valve45+pca+svm"].error
    assert len(found["valve45+pca+knn"].predictions.units) == 240


def test_long_recordings_are_thinned_and_short_ones_kept():
    owners = np.repeat(np.arange(60), np.arange(1, 61))
    kept = training_rows(Table(np.zeros((len(owners), 1)), owners, owners), np.arange(60))
    np.testing.assert_array_equal(np.bincount(owners[kept]), np.minimum(np.arange(1, 61), TRAINING_CYCLES))


def test_patients_and_duplicates_chain_into_groups():
    groups = link_groups(["p", "", "q", "p", "", "q", ""], [(3, 4), (4, 5)])
    assert len(set(groups[[0, 2, 3, 4, 5]])) == 1 and len(set(groups)) == 3


@pytest.mark.parametrize("protocol", ["grouped", "leave-source-out"])
def test_no_group_is_on_both_sides(protocol):
    _, units = cohort()
    units.sources[0] = "y"  # one patient, two devices
    splits = make_splits(units, protocol, folds=5, seed=1)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(240))
    assert all(not set(units.groups[train]) & set(units.groups[test]) for train, test in splits)


def test_a_class_from_one_patient_is_refused():
    units = Units(("a", "b"), np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 3, 3]), np.array([""] * 5))
    with pytest.raises(TaskError, match="'b' comes from one patient"):
        make_splits(units, "grouped", folds=2, seed=0)


def test_scores_match_scikit_learn():
    _, units = cohort()
    chance = np.clip(0.3 * units.labels + np.random.default_rng(0).uniform(0, 0.8, 240), 0, 1)
    found = score(units, Predictions(np.arange(240), np.zeros(240, int), np.column_stack([1 - chance, chance])), seed=0)
    assert found["balanced_accuracy"] == pytest.approx(metrics.balanced_accuracy_score(units.labels, chance > 0.5))
    assert found["sensitivity"] == pytest.approx(metrics.recall_score(units.labels, chance > 0.5))
    assert found["specificity"] == pytest.approx(metrics.recall_score(units.labels, chance > 0.5, pos_label=0))
    assert found["auc"] == pytest.approx(metrics.roc_auc_score(units.labels, chance))
    assert found["interval"][0] < found["balanced_accuracy"] < found["interval"][1]


def test_the_interval_counts_patients_not_recordings():
    _, units = cohort()
    guesses = Predictions(np.arange(240), np.zeros(240, int), np.eye(2)[units.labels ^ (units.groups % 4 == 0)])
    alone = Units(units.classes, units.labels, np.arange(240), units.sources)
    wide, narrow = (np.ptp(score(one, guesses, seed=0)["interval"]) for one in (units, alone))
    assert wide / narrow == pytest.approx(2, abs=0.3)


def test_the_source_baseline_exposes_a_confounded_dataset():
    _, units = cohort()
    units.sources[:] = np.array(["x", "y"])[units.labels]
    found = baselines(units, make_splits(units, "grouped", folds=3, seed=0))
    assert score(units, found["source alone"], seed=0)["balanced_accuracy"] == 1
    assert score(units, found["majority class"], seed=0)["balanced_accuracy"] == pytest.approx(0.5, abs=0.05)


def test_the_healthy_class_comes_first():
    assert class_order({"abnormal", "Normal"}) == ("Normal", "abnormal")


@pytest.mark.parametrize(("text", "message"), [("svm", "FEATURES"), ("valve45+pcaa+svm", "did you mean 'pca'")])
def test_a_bad_method_is_explained(text, message):
    with pytest.raises(MethodError, match=message):
        make_method(text)

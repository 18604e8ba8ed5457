"""The engine "fast" trains the same models as "reference"."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.tree import DecisionTreeClassifier

from pcgcore import compare
from pcgcore.classifiers.elman import Elman
from pcgcore.classifiers.forest import Forest
from pcgcore.classifiers.knn import KNN
from pcgcore.classifiers.mlp import MLP
from pcgcore.classifiers.neighbour_search import nearest
from pcgcore.classifiers.presorted_trees import add_votes, grow_tree
from pcgcore.classifiers.svm import SVM
from pcgcore.errors import FormatError
from pcgcore.evaluation.estimator_checks import check_estimators
from pcgcore.evaluation.fold_details import describe
from pcgcore.methods import registry
from pcgcore.methods.costs import fitting_seconds
from pcgcore.methods.method import Step
from pcgcore.methods.parts import Part
from pcgcore.methods.presets import PUBLISHED_RECIPES
from pcgcore.methods.recipes import RECIPES, make_method
from pcgcore.methods.registry import parts
from pcgcore.methods.titles import titles_of
from pcgcore.reducers.autoencoders import VAE, Autoencoder
from pcgcore.reporting.methods_text import method_sentences


def clouds(n_rows, n_classes, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.choice(n_classes, n_rows, p=np.arange(1, n_classes + 1) / sum(range(n_classes + 1)))
    return rng.normal(size=(n_rows, 5)) + 1.5 * np.eye(5)[labels] + 7, labels


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(
    "classifier",
    [SVM(), SVM(C=10, gamma=0.5), KNN(), MLP((7, 3), 40, random_state=0), Elman(epochs=40, random_state=0)],
    ids=repr,
)
def test_the_probabilities_are_the_same(classifier, n_classes):
    (rows, labels), (new, _) = clouds(1100, n_classes), clouds(300, n_classes, seed=1)
    # Recordings of one row to many, and more of them than one block holds.
    context = {"sequences": np.random.default_rng(0).zipf(1.3, len(rows))} if isinstance(classifier, Elman) else {}
    fast, reference = (
        classifier.set_params(engine=engine).fit(rows, labels, **context).predict_proba(new)
        for engine in ("fast", "reference")
    )
    assert np.quantile(np.abs(fast - reference).max(axis=1), 0.98) < 2e-3  # a vote of a pair of classes may tip


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("C", [1e-4, 1e-3, 1e-2, 0.1])
def test_an_svm_with_a_small_c_is_libsvms(C, n_classes):
    new, _ = clouds(100, n_classes, seed=9)
    for seed in range(5):  # rounding decides which training sets are hard
        rows, labels = clouds(200, n_classes, seed)
        fast, reference = (SVM(C, engine=one).fit(rows, labels).predict_proba(new) for one in ("fast", "reference"))
        assert np.quantile(np.abs(fast - reference).max(axis=1), 0.95) < 2e-3


@pytest.mark.parametrize("kind", [VAE, Autoencoder])
@pytest.mark.parametrize("batch_size", [50, 200])
def test_the_codes_are_the_same(kind, batch_size):
    rows = clouds(600, 3)[0] - 7
    fast, reference = (
        kind(epochs=3, batch_size=batch_size, random_state=0, engine=engine).fit(rows)
        for engine in ("fast", "reference")
    )
    np.testing.assert_allclose(fast.transform(rows), reference.transform(rows), atol=1e-3)
    np.testing.assert_allclose(fast.validation_curve_, reference.validation_curve_, rtol=1e-4)


def test_a_tree_on_one_feature_is_scikit_learns():
    rows, labels = clouds(500, 3)
    rows = rows[:, :1].round(2)
    draws = np.random.default_rng(0).poisson(1, 500) * np.random.default_rng(1).uniform(1, 2, 500)  # with no ties
    columns = rows.T.copy()
    tree = grow_tree(columns, np.argsort(columns).astype(np.int32), labels, draws, 3, 2, 0)
    add_votes(rows, *tree, votes := np.zeros((500, 3)))
    theirs = DecisionTreeClassifier(min_samples_leaf=2).fit(rows, labels, sample_weight=draws)
    np.testing.assert_allclose(votes[draws > 0], theirs.predict_proba(rows)[draws > 0], atol=1e-9)


def test_a_forest_differs_from_scikit_learns_no_more_than_another_seed_does():
    (rows, labels), (new, _) = clouds(1000, 3), clouds(500, 3, seed=1)
    fast, one, other = (
        Forest(random_state=seed, engine=engine).fit(rows, labels).predict_proba(new)
        for engine, seed in (("fast", 0), ("reference", 0), ("reference", 1))
    )
    assert np.abs(fast - one).mean() < 1.1 * np.abs(other - one).mean()


def test_a_saved_forest_whose_branch_leads_nowhere_is_refused():
    forest = Forest(trees=2, random_state=0).fit(*clouds(100, 2))
    check_estimators(forest)
    forest.trees_[1][2][0] = 10**6
    with pytest.raises(FormatError, match="node that it does not have"):
        check_estimators(forest)


def test_published_recipes_and_earlier_runs_keep_the_reference_engine():
    engines = {step.settings.get("engine") for name in PUBLISHED_RECIPES for step in make_method(name).steps}
    assert engines == {None, "reference"}
    assert Step(kind="classifier", name="svm", settings={"C": 1.0, "gamma": 0.0}).options()["engine"] == "reference"
    assert make_method("valve45+pca+svm").classifier.settings["engine"] == "fast"


def test_every_part_with_the_setting_engine_says_so_in_its_entry():
    assert [part.name for part in parts() if part.has_engines != ("engine" in part.defaults)] == []


def test_a_plug_in_brings_its_title_cost_and_engines_in_its_one_entry(monkeypatch):
    part = Part("classifier", "mine", "", SVM, title="My machine", cost=6.0, fast_gain=3.0)
    monkeypatch.setattr(registry, "_plugins", lambda: [part])
    fast, published = make_method("valve45+mine"), RECIPES["valve-ga"].variant("valve45+mine")
    assert titles_of([fast]) == {"valve45+mine": "My machine on all features"}
    assert (fitting_seconds([fast]), fitting_seconds([published])) == (4.0, 12.0)  # twice, with no reducer


@pytest.mark.parametrize(
    ("classifier", "n_features", "fell_back"),
    [
        (SVM(), 3, False),
        (SVM(C=1000), 3, True),
        (SVM(C=1000, engine="reference"), 3, False),
        (Forest(trees=2), 3, False),
        (Forest(trees=2), 101, True),
        (KNN(), 16, False),
    ],
)
def test_a_folds_details_say_if_the_fast_engine_fell_back(classifier, n_features, fell_back):
    rows, labels = np.random.default_rng(0).normal(size=(40, n_features)), np.arange(40) % 2
    assert describe("it", classifier.fit(rows, labels)).get("fell_back", False) == fell_back


@pytest.mark.slow
def test_a_run_says_which_methods_fell_back(workspace, cohort):
    methods = [make_method("cwt32+svm", {"svm": {"C": 1000}}), "cwt32+pca+svm"]
    run = compare(workspace, cohort, methods, folds=2)
    assert run.scores_of("cwt32+svm")["folds_fallen_back"] == 2
    assert method_sentences(run).endswith("fell back to “reference” for cwt32+svm (2 of 2 folds).")


@pytest.mark.parametrize("offset", [0, 1e4])  # far from 0, single precision cannot tell the distances apart
def test_our_search_finds_the_true_nearest_neighbours(offset):
    rows, known = np.split(offset + np.random.default_rng(0).normal(size=(1400, 20)), [200])
    assert np.array_equal(nearest(rows, known, 7), np.argsort(cdist(rows, known), axis=1)[:, :7])

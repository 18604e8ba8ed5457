from functools import partial
from itertools import combinations

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.estimator_checks import parametrize_with_checks

from pcgcore.evaluation.registry import parts
from pcgcore.networks import dense_layers
from pcgcore.reducers.autoencoders import VAE, vae_loss
from pcgcore.reducers.ga_pearson import GAPearson
from pcgcore.reducers.linear import LDAProjection
from tests.helpers import assert_gradients_match

SMALL = {"epochs": 2, "population": 10, "generations": 2}


@parametrize_with_checks(
    [
        part.make(**{key: SMALL[key] for key in part.defaults if key in SMALL})
        for part in parts("reducer")
        if part.name != "none"
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("seed", range(5))
def test_the_ga_reaches_the_exhaustive_optimum(seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(2, size=150)
    rows = rng.standard_normal((150, 14)) @ (np.eye(14) + 0.25 * rng.standard_normal((14, 14)))
    rows += labels[:, None] * rng.uniform(0, 1.2, 14)
    matrix = np.abs(np.corrcoef(rows.T, labels))

    def merit(subset):
        k = len(subset)
        between = np.mean([matrix[pair] for pair in combinations(subset, 2)]) if k > 1 else 0
        return k * matrix[-1, list(subset)].mean() / np.sqrt(k + k * (k - 1) * between)

    best = max((subset for k in range(1, 15) for subset in combinations(range(14), k)), key=merit)
    ga = GAPearson(population=100, generations=30, random_state=seed).fit(rows, labels)
    assert tuple(ga.get_support(indices=True)) == best
    assert ga.merit_ == pytest.approx(merit(best)) and ga.convergence_ == sorted(ga.convergence_)


@pytest.mark.parametrize("variational", [True, False])
def test_autoencoder_gradients(variational):
    rng = np.random.RandomState(0)
    parameters = [*dense_layers([5, 4, 3, 4], rng), *dense_layers([2, 3, 4, 5], rng)]
    assert_gradients_match(
        partial(vae_loss, rows=rng.randn(6, 5), noise=rng.randn(6, 2) if variational else None), parameters
    )


def test_the_vae_finds_the_one_factor_and_reports_the_unused_dimensions():
    rng = np.random.default_rng(0)
    factor = rng.standard_normal(600)
    rows = np.outer(factor, rng.choice([-1, 1], 12)) + 0.1 * rng.standard_normal((600, 12))
    vae = VAE(latent=3, learning_rate=0.003, random_state=0).fit(rows)
    assert np.abs(np.corrcoef(vae.transform(rows).T, factor)[-1, :-1]).max() > 0.97
    assert len(vae.collapsed_) == 2


def test_lda_agrees_with_scikit_learn_and_tolerates_collinear_features():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1, 2], 60)
    rows = rng.standard_normal((180, 4)) + rng.standard_normal((3, 4))[labels]
    ours = LDAProjection().fit_transform(np.column_stack([rows, rows[:, 0] - rows[:, 1], np.ones(180)]), labels)
    theirs = LinearDiscriminantAnalysis().fit_transform(rows, labels)
    assert ours.shape == (180, 2)
    assert all(abs(np.corrcoef(ours[:, k], theirs[:, k])[0, 1]) > 0.999 for k in range(2))

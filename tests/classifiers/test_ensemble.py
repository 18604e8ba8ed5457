import pickle

import numpy as np
import skops.io

from pcgcore.classifiers.ensemble import Ensemble
from pcgcore.features import phases
from pcgcore.numerics.feature_names import FeatureName, as_feature_name

CLASSES = np.arange(30) % 2
ROWS = np.random.default_rng(0).standard_normal((30, 3)) + CLASSES[:, None]


def test_the_views_follow_what_the_features_declare_and_not_their_wording():
    columns = [
        FeatureName("own level 10-20 Hz", upper_hz=50),
        FeatureName("contrast", device_independent=True, upper_hz=50),
        FeatureName("likeness", device_independent=True, measures_steadiness=True),
    ]
    ensemble = Ensemble(rounds=2, random_state=0).fit(ROWS, CLASSES, columns=columns)
    assert ensemble.views_["own"].tolist() == [False, True, True]
    assert ensemble.views_["steadiness"].tolist() == [False, False, True]
    assert ensemble.bands_.tolist() == [np.log(50), 0, 0]


def test_a_plain_name_from_a_plug_in_means_what_it_did():
    for declared in phases.NAMES:
        assert vars(as_feature_name(str(declared))) == vars(declared)


def test_feature_names_survive_pickling():
    copies = pickle.loads(pickle.dumps(phases.NAMES))
    assert copies == phases.NAMES
    assert [vars(name) for name in copies] == [vars(name) for name in phases.NAMES]


def test_an_ensemble_saved_with_the_released_attribute_name_predicts_the_same():
    ensemble = Ensemble(aim="circor", rounds=2, random_state=0).fit(ROWS, CLASSES, class_names=["absent", "present"])
    expected = ensemble.predict_proba(ROWS)
    ensemble.tilt_ = vars(ensemble).pop("class_factors_")
    saved = skops.io.dumps(ensemble)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    np.testing.assert_array_equal(loaded.predict_proba(ROWS), expected)

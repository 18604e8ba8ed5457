"""Named methods with their papers' settings, and the reading of any method's name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pcgcore.errors import MethodError
from pcgcore.methods.method import Method, Settings, check_all_used, combine, make_preparation

RECOMMENDED = "recommended"


@dataclass(frozen=True)
class Recipe:
    name: str
    credit: str
    method: str
    settings: Settings = field(default_factory=dict)
    segmenter: str = ""

    def variant(self, method: str = "", name: str = "", settings: Settings | None = None) -> Method:
        """Return the recipe's method, or another under the same preparation and settings."""
        made = combine(method or self.method).changed(self.settings).changed(settings or {})
        return made.model_copy(update={"name": name or method or self.name, "segmenter": self.segmenter})


RECIPES = {
    recipe.name: recipe
    for recipe in (
        Recipe(RECOMMENDED, "PCG Workbench", "phases+none+ensemble"),
        Recipe(f"{RECOMMENDED}-ecg", "PCG Workbench", "beat-context+none+ensemble", {"ensemble": {"aim": "f1"}}),
        Recipe("valve-ga", "Mokhlessi, Mahdavi Chabok and Alirezaee 2020", "valve45+fusion+ga-pearson+elman"),
        Recipe(
            "lms-cwt",
            "Rezaee and Haddadnia 2013",
            "cwt32+none+mlp",
            {"mlp": {"hidden": (32,), "goal": 0.05, "epochs": 2000}},
            "homomorphic",
        ),
        Recipe(
            "jitter-shimmer",
            "Sahraee, Taghizadeh, Gholami and Nourian-Zavareh 2024",
            "acoustic41+t-test+lda",
            {"t-test": {"keep": 41}},
            "lr-hsmm",
        ),
        Recipe("ecg-experts", "Mokhlessi, Mehrshad and Razavi 2011", "ecg30+pca+experts-rbf"),
        Recipe(
            "cochleagram-vae",
            "Bahreini, Barati and Kamali 2025",
            "cochleagram+vae+svm",
            # The paper's γ of 0.01 suits the 64 bands. On four latent values of unit variance it makes the SVM all
            # but linear, so γ follows the number of inputs instead.
            {"svm": {"C": 2.0}},
        ),
    )
}


def make_method(
    text: str,
    settings: Settings | None = None,
    *,
    name: str | None = None,
    preparation: Sequence[str] | None = None,
    segmenter: str | None = None,
    tune: bool | Mapping[str, Sequence[Any]] = False,
) -> Method:
    """Read a recipe's name or FEATURES+REDUCER+CLASSIFIER. `settings` go by part: `{"svm": {"C": 2}}`.

    `tune` has inner folds choose among each part's usual values, or among given ones: `{"svm.C": [1, 10]}`.
    """
    if (key := text.strip().lower()) not in RECIPES and "+" not in text:
        raise MethodError(
            f"{text!r} is not a method; write FEATURES+REDUCER+CLASSIFIER, such as valve45+pca+svm, or one of "
            f"{', '.join(RECIPES)}."
        )
    method = RECIPES[key].variant() if key in RECIPES else combine(text)
    given = {
        "name": name or None,
        "segmenter": segmenter,
        "preparation": None if preparation is None else make_preparation(preparation),
    }
    method = method.model_copy(update={field: value for field, value in given.items() if value is not None})
    check_all_used(settings or {}, [method])
    method = method.changed(settings or {})
    return method.tuning(None if tune is True else tune) if tune else method


def for_signal(method: Method, signal: str) -> Method:
    """The name "recommended" stands for the ECG recipe on ECG. Settings that were changed stay so."""
    usual = RECIPES[RECOMMENDED].variant()
    if signal != "ecg" or not method.name.startswith(RECOMMENDED) or method.features != usual.features:
        return method
    changed = {
        key: value for key, value in method.classifier.settings.items() if value != usual.classifier.settings[key]
    }
    ecg = RECIPES[f"{RECOMMENDED}-ecg"].variant(name=method.name, settings={"ensemble": changed})
    return ecg.model_copy(update={"preparation": (*method.preparation, *ecg.preparation)})

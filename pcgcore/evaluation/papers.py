"""What each paper did and reported, so that its table can be put beside ours. Figures are percentages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal

from pcgcore.methods.method import Method
from pcgcore.methods.recipes import RECIPES

ScoreName = Literal["accuracy", "balanced_accuracy", "sensitivity", "specificity", "train_accuracy"]


@dataclass(frozen=True)
class Trial:
    """One of the paper's protocols, and the number of grouped folds that trains on about as much."""

    protocol: str
    folds: int
    grouped_folds: int | None
    test_share: float = 0.2


@dataclass(frozen=True)
class Figure:
    """One number of a paper's table, or one that we add beside them."""

    row: str
    trial: Trial
    method: Method
    published: float | None
    measure: ScoreName = "accuracy"
    ranked_feature: str = ""  # if given, the figure is this feature's rank, and not a score


@dataclass(frozen=True)
class Paper:
    """What a paper used, and how we come nearest to it."""

    data: str
    datasets: tuple[str, ...]  # the public ones that suit it
    figures: Callable[[], list[Figure]]
    task: dict[str, Any] = field(default_factory=dict)  # arguments of Task
    valve_classes: dict[str, str] | None = None  # from AS, AR, MS, MR, MVP and normal


def _valve_ga() -> list[Figure]:
    trials = {
        "80/20": Trial("random-split", 10, 5, 0.2),
        "60/40": Trial("random-split", 10, 3, 0.4),
        "trained on all": Trial("training-set", 10, None),
    }
    searches = {
        "setting 2": {"population": 300, "generations": 100},
        "setting 1": {"population": 100, "generations": 30},
    }
    combinations = {
        "W, MLP": "valve45+ga-pearson+mlp",
        "W, Elman": "valve45+ga-pearson+elman",
        "WD, MLP": "valve45+fusion+ga-pearson+mlp",
        "WD, Elman": "valve45+fusion+ga-pearson+elman",
    }
    published = {
        ("setting 2", "80/20"): {"W, MLP": 69.2, "W, Elman": 82.7, "WD, MLP": 84.8, "WD, Elman": 88.2},
        ("setting 2", "60/40"): {"W, MLP": 69.1, "W, Elman": 69.0, "WD, MLP": 83.6, "WD, Elman": 87.4},
    }
    figures = []
    for setting, split, parts in product(searches, trials, combinations):
        name = f"{parts}, {setting}"
        method = RECIPES["valve-ga"].variant(combinations[parts], name, {"ga-pearson": searches[setting]})
        value = published.get((setting, split), {}).get(parts)
        figures.append(Figure(f"{split}: {name}", trials[split], method, value))
    return figures


def _lms_cwt() -> list[Figure]:
    return [Figure("Test accuracy", Trial("random-split", 10, 3, 0.3), RECIPES["lms-cwt"].variant(), 94.0)]


def _jitter_shimmer() -> list[Figure]:
    recipe = RECIPES["jitter-shimmer"]
    trial = Trial("shuffled", 10, 10)
    published = {
        "rf": (87.01, 85.27, 88.90),
        "svm": (91.02, 94.52, 87.57),
        "knn": (86.69, 85.72, 87.80),
        "lda": (91.52, 96.19, 86.84),
    }
    figures = []
    for classifier, (accuracy, sensitivity, specificity) in published.items():
        title = classifier.upper()
        with_41 = recipe.variant(f"acoustic41+t-test+{classifier}")
        with_35 = recipe.variant(f"acoustic35+t-test+{classifier}")
        figures += [
            Figure(f"{title}: accuracy", trial, with_41, accuracy, "balanced_accuracy"),
            Figure(f"{title}: sensitivity", trial, with_41, sensitivity, "sensitivity"),
            Figure(f"{title}: specificity", trial, with_41, specificity, "specificity"),
            Figure(f"{title}: accuracy with 35 features", trial, with_35, None, "balanced_accuracy"),
        ]
    ranking = recipe.variant("acoustic41+t-test+lda")
    for feature, rank in {"apq3": 8, "apq5": 9, "ShdB": 13}.items():
        figures.append(Figure(f"Rank of {feature}", trial, ranking, rank, ranked_feature=feature))
    for feature in ("rap", "ppq5", "centroid correlation"):
        figures.append(Figure(f"Rank of {feature} (paper: 27 to 29)", trial, ranking, 28, ranked_feature=feature))
    return figures


def _ecg_experts() -> list[Figure]:
    recipe = RECIPES["ecg-experts"]
    trial = Trial("random-split", 10, 5)

    def experts(gate: str, structure: str) -> Method:
        title = "Groups found" if structure == "auto" else structure
        settings = {f"experts-{gate}": {"structure": structure, "centres": 73 if structure == "A" else 80}}
        return recipe.variant(f"ecg30+pca+experts-{gate}", f"{title}, {gate.upper()} gate", settings)

    published = [  # the method, its training accuracy and its test accuracy
        (recipe.variant("ecg30+pca+mlp-lm", "Baseline"), 76, 45),
        (experts("mlp", "A"), 82, 65),
        (experts("mlp", "B"), 84, 60),
        (experts("rbf", "A"), 93, 70),
        (experts("rbf", "B"), 92, 80),
        (experts("mlp", "auto"), None, None),
        (experts("rbf", "auto"), None, None),
    ]
    figures = [Figure(f"Test: {method.name}", trial, method, test) for method, _, test in published]
    for method, training, _ in published:
        figures.append(Figure(f"Training: {method.name}", trial, method, training, "train_accuracy"))
    return figures


def _cochleagram_vae() -> list[Figure]:
    recipe = RECIPES["cochleagram-vae"]
    trial = Trial("shuffled", 5, 5)
    classifiers = {"KNN": "knn-mahalanobis", "SVM": "svm"}
    clean = {
        "KNN": {"none": 84.22, "ga-wrapper": 89.90, "evolution": 96.49, "nsmosos": 97.19, "ae": 98.87, "vae": 99.43},
        "SVM": {"none": 84.56, "ga-wrapper": 91.22, "evolution": 97.88, "nsmosos": 98.22, "ae": 99.02, "vae": 99.55},
    }
    noisy = {"KNN": {"none": 62.88, "ae": 73.88, "vae": 82.86}, "SVM": {"none": 63.78, "ae": 78.35, "vae": 85.91}}
    rows: list[tuple[Method, float | None]] = []
    for title, classifier in classifiers.items():
        methods = {
            reducer: recipe.variant(f"cochleagram+{reducer}+{classifier}", f"{reducer}, {title}")
            for reducer in clean[title]
        }
        rows += [(methods[reducer], value) for reducer, value in clean[title].items()]
        wider = recipe.variant(f"cochleagram+vae+{classifier}", f"vae of 10, {title}", {"vae": {"latent": 10}})
        rows.append((wider, clean[title]["vae"]))
        if classifier == "svm":
            for reducer in ("none", "vae"):
                name = f"{reducer}, SVM with γ = 0.01"
                as_printed = recipe.variant(f"cochleagram+{reducer}+svm", name, {"svm": {"gamma": 0.01}})
                rows.append((as_printed, clean[title][reducer]))
        rows.append((recipe.variant(f"gfcc+none+{classifier}", f"gfcc, {title}"), None))
        for noise in ("gaussian", "breathing"):
            rows += [(methods[reducer].with_noise(noise, 3), value) for reducer, value in noisy[title].items()]
    return [Figure(method.name, trial, method, value) for method, value in rows]


PAPERS = {
    "valve-ga": Paper(
        "125 cycles, 25 each of AS, AR, MS, MR and normal, from private recordings",
        ("bmd-hs", "yaseen2018"),
        _valve_ga,
        {"unit": "cycle", "per_class": 25, "per_recording": 5},
        {name: name for name in ("AS", "AR", "MS", "MR", "MVP", "normal")},
    ),
    "lms-cwt": Paper(
        "164 private recordings of 41 people: normal, systolic murmur and diastolic murmur",
        ("bmd-hs", "yaseen2018"),
        _lms_cwt,
        {"unit": "cycle", "per_class": 400, "per_recording": 10, "segmenter": "homomorphic"},
        {
            "normal": "normal",
            "AS": "systolic",
            "MR": "systolic",
            "MVP": "systolic",
            "AR": "diastolic",
            "MS": "diastolic",
        },
    ),
    "jitter-shimmer": Paper(
        "PhysioNet 2016's 3,240 recordings, less the 638 that its screen dropped",
        ("physionet2016",),
        _jitter_shimmer,
        {"unit": "recording", "screen_with": "knn"},
    ),
    "ecg-experts": Paper(
        "100 three-beat samples of MIT-BIH, 20 each of normal, LBBB, RBBB, PVC and SVT, from records it does not name",
        ("mitdb",),
        _ecg_experts,
        {"unit": "beat", "label_field": "beat type", "per_class": 20, "per_recording": 4},
    ),
    "cochleagram-vae": Paper(
        "3,482 cycles of PhysioNet 2016 (1,754 normal), from an unstated number of recordings",
        ("physionet2016",),
        _cochleagram_vae,
        {"unit": "cycle", "per_class": 1741, "per_recording": 1000},
    ),
}

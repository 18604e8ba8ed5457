"""What each paper did and reported, so that its table can be put beside ours. Figures are percentages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from pcgcore.methods.method import Method
from pcgcore.methods.recipes import RECIPES


@dataclass(frozen=True)
class Trial:
    """One of the paper's protocols, and the number of grouped folds that trains on about as much."""

    protocol: str
    folds: int
    grouped_folds: int | None
    test_share: float = 0.2


@dataclass(frozen=True)
class Figure:
    row: str
    trial: Trial
    method: Method
    published: float | None
    measure: str = "accuracy"  # a score, "train_accuracy", or "rank FEATURE"


@dataclass(frozen=True)
class Paper:
    data: str
    datasets: tuple[str, ...]  # the public ones that suit it
    figures: Callable[[], list[Figure]]
    task: dict[str, Any] = field(default_factory=dict)
    valve_classes: dict[str, str] | None = None  # from AS, AR, MS, MR, MVP and normal


def _valve_ga() -> list[Figure]:
    trials = {
        "80/20": (Trial("random-split", 10, 5, 0.2), (69.2, 82.7, 84.8, 88.2)),
        "60/40": (Trial("random-split", 10, 3, 0.4), (69.1, 69.0, 83.6, 87.4)),
        "trained on all": (Trial("training-set", 10, None), None),
    }
    sizes = {2: {"population": 300, "generations": 100}, 1: {"population": 100, "generations": 30}}
    figures = []
    for (setting, size), (split, (trial, published)) in product(sizes.items(), trials.items()):
        for at, ((space, chain), classifier) in enumerate(product((("W", ""), ("WD", "fusion+")), ("MLP", "Elman"))):
            name = f"{space}, {classifier}, setting {setting}"
            method = RECIPES["valve-ga"].variant(f"valve45+{chain}ga-pearson+{classifier}", name, {"ga-pearson": size})
            figures.append(
                Figure(f"{split}: {name}", trial, method, published[at] if published and setting == 2 else None)
            )
    return figures


def _lms_cwt() -> list[Figure]:
    return [Figure("Test accuracy", Trial("random-split", 10, 3, 0.3), RECIPES["lms-cwt"].variant(), 94.0)]


def _jitter_shimmer() -> list[Figure]:
    published = {
        "rf": (87.01, 85.27, 88.90),
        "svm": (91.02, 94.52, 87.57),
        "knn": (86.69, 85.72, 87.80),
        "lda": (91.52, 96.19, 86.84),
    }
    trial, recipe, figures = Trial("shuffled", 10, 10), RECIPES["jitter-shimmer"], []
    for classifier, values in published.items():
        full, fewer = (recipe.variant(f"acoustic{count}+t-test+{classifier}") for count in (41, 35))
        for measure, value in zip(("balanced_accuracy", "sensitivity", "specificity"), values, strict=True):
            figures.append(
                Figure(f"{classifier.upper()}: {measure.removeprefix('balanced_')}", trial, full, value, measure)
            )
        figures.append(
            Figure(f"{classifier.upper()}: accuracy with 35 features", trial, fewer, None, "balanced_accuracy")
        )
    ranks = {"apq3": 8, "apq5": 9, "ShdB": 13, "rap": 28, "ppq5": 28, "centroid correlation": 28}
    rows = {name: f"Rank of {name}" + " (paper: 27 to 29)" * (rank == 28) for name, rank in ranks.items()}
    return figures + [Figure(rows[name], trial, full, rank, f"rank {name}") for name, rank in ranks.items()]


def _ecg_experts() -> list[Figure]:
    recipe, trial = RECIPES["ecg-experts"], Trial("random-split", 10, 5)

    def experts(gate: str, structure: str) -> Method:
        settings = {f"experts-{gate}": {"structure": structure, "centres": 73 if structure == "A" else 80}}
        return recipe.variant(
            f"ecg30+pca+experts-{gate}", f"{structure.replace('auto', 'Groups found')}, {gate.upper()} gate", settings
        )

    published = [
        (recipe.variant("ecg30+pca+mlp-lm", "Baseline"), 76, 45),
        *((experts("mlp", "A"), 82, 65), (experts("mlp", "B"), 84, 60)),
        *((experts("rbf", "A"), 93, 70), (experts("rbf", "B"), 92, 80)),
        *((experts(gate, "auto"), None, None) for gate in ("mlp", "rbf")),
    ]
    tests = [Figure(f"Test: {method.name}", trial, method, value) for method, _, value in published]
    return tests + [
        Figure(f"Training: {method.name}", trial, method, value, "train_accuracy") for method, value, _ in published
    ]


def _cochleagram_vae() -> list[Figure]:
    clean = {
        **{
            "none": (84.22, 84.56),
            "ga-wrapper": (89.90, 91.22),
            "evolution": (96.49, 97.88),
            "nsmosos": (97.19, 98.22),
        },
        **{"ae": (98.87, 99.02), "vae": (99.43, 99.55)},
    }
    noisy = {"none": (62.88, 63.78), "ae": (73.88, 78.35), "vae": (82.86, 85.91)}
    recipe, trial, figures = RECIPES["cochleagram-vae"], Trial("shuffled", 5, 5), []
    for at, (short, classifier) in enumerate((("KNN", "knn-mahalanobis"), ("SVM", "svm"))):
        methods = {
            reducer: recipe.variant(f"cochleagram+{reducer}+{classifier}", f"{reducer}, {short}") for reducer in clean
        }
        rows: list[tuple[Method, float | None]] = [(methods[reducer], values[at]) for reducer, values in clean.items()]
        rows.append(
            (
                recipe.variant(f"cochleagram+vae+{classifier}", f"vae of 10, {short}", {"vae": {"latent": 10}}),
                clean["vae"][at],
            )
        )
        if classifier == "svm":
            for reducer in ("none", "vae"):
                name = f"{reducer}, SVM with γ = 0.01"
                as_printed = recipe.variant(f"cochleagram+{reducer}+svm", name, {"svm": {"gamma": 0.01}})
                rows.append((as_printed, clean[reducer][at]))
        rows.append((recipe.variant(f"gfcc+none+{classifier}", f"gfcc, {short}"), None))
        rows += [
            (methods[reducer].with_noise(kind, 3), values[at])
            for kind in ("gaussian", "breathing")
            for reducer, values in noisy.items()
        ]
        figures += [Figure(method.name, trial, method, value) for method, value in rows]
    return figures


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
        {"normal": "normal"}
        | dict.fromkeys(("AS", "MR", "MVP"), "systolic")
        | dict.fromkeys(("AR", "MS"), "diastolic"),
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

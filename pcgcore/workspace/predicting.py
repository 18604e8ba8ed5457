"""Apply a saved model to a new recording. The answer is for research; it is no diagnosis."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pcgcore.arrays import Floats
from pcgcore.errors import SignalError
from pcgcore.evaluation import pipeline
from pcgcore.evaluation.model import calibrated, distance, feature_effects
from pcgcore.formats.loose import Loose, read_loose
from pcgcore.quality.ecg import assess_ecg
from pcgcore.quality.verdict import Quality, assess
from pcgcore.segmentation.beats import detect_beats
from pcgcore.segmentation.cycles import Piece, beats_of, cycles_of, stand_in_pieces
from pcgcore.segmentation.segmenters import segment_with
from pcgcore.workspace.model_files import Model

_MOST_EXPLAINED = 60  # cycles that are scored one by one for a feature set of whole recordings


@dataclass(frozen=True)
class Answer:
    """`predicted` weighs the classes as the method does, usually equally. `probabilities` are calibrated to how
    common each class was in training, so a rare class can be predicted with a probability under a half.
    """

    predicted: str
    probabilities: dict[str, float]
    quality: Quality
    warnings: list[str]
    beats: dict[str, int] = field(default_factory=dict)  # by predicted class, for a model of beats
    pieces: pd.DataFrame | None = None  # start, end, predicted, and support for the answer
    features: pd.DataFrame | None = None  # feature, value, usual, effect on the log odds

    @property
    def probability(self) -> float:
        return self.probabilities[self.predicted]


def predict(model: Model, file: str | Path, *, explain: bool = False) -> Answer:
    """Classify one file. With `explain`, also say which cycles and features drove the answer."""
    loose, card = read_loose(Path(file)), model.card
    if loose.kind != card.signal:
        raise SignalError(f"{file}: the model is for {card.signal.upper()}, and this is {loose.kind.upper()}.")
    quality, found = _examine(loose, model)
    pieces = found or stand_in_pieces(loose.kind, len(loose.signals[0]) / loose.rate)
    features = pipeline.extract(card.method, loose.signals[0], loose.rate, pieces)
    rows, by_piece = model.fitted.rows(features), card.task.by_piece
    scored = rows if by_piece else rows.mean(axis=0, keepdims=True)
    target, chances = int(rows.mean(axis=0).argmax()), calibrated(scored, model.arrays["calibration"]).mean(axis=0)
    scaled, cloud = pipeline.scaled(model.fitted.chain, features), model.part("familiar")
    remoteness = np.median(distance(scaled if by_piece else scaled.mean(axis=0, keepdims=True), cloud))
    warnings = {
        f"The recording's quality is {quality.verdict}. {quality.reason}.": quality.verdict != "good",
        f"In testing, outputs like this one more often meant {card.classes[chances.argmax()]} "
        f"({chances.max():.0%}) than "
        f"{card.classes[target]} ({chances[target]:.0%}), so do not rely on the answer.": chances.max()
        > chances[target],
        "No heartbeat was found, so the answer means little.": not found,
        "It is unlike the recordings that the model was trained on.": remoteness > cloud["limit"],
        "The model did not clearly beat chance when it was tested.": card.scores["interval"][0]
        <= 1 / len(card.classes),
        "The model was trained on synthetic data.": card.synthetic,
    }
    return Answer(
        card.classes[target],
        dict(zip(card.classes, chances.tolist(), strict=True)),
        quality,
        [text for text, applies in warnings.items() if applies],
        dict(Counter(card.classes[code] for code in rows.argmax(axis=1))) if card.task.unit == "beat" else {},
        _by_piece(model, loose, pieces, rows, target) if explain else None,
        _by_feature(model, features, target) if explain else None,
    )


def _examine(loose: Loose, model: Model) -> tuple[Quality, Sequence[Piece]]:
    if loose.kind == "ecg":
        return assess_ecg(loose.signals, loose.rate), beats_of(detect_beats(loose.signals, loose.rate), loose.rate)
    quality, weights = assess(loose.signals[0], loose.rate), model.part("segmenter")
    states = segment_with(loose.signals[0], loose.rate, weights)
    noise = quality.bad_stretches if str(weights["segmenter"]) == "network" else []
    return quality, cycles_of(states, loose.rate, avoid=noise) or cycles_of(states, loose.rate)


def _by_piece(model: Model, loose: Loose, pieces: Sequence[Piece], rows: Floats, target: int) -> pd.DataFrame:
    method = model.card.method
    if method.features.part.whole_recording:  # each cycle is put in the others' place, to see what it would say
        pieces = pieces[:_MOST_EXPLAINED]
        alone = [pipeline.extract(method, loose.signals[0], loose.rate, [piece]) for piece in pieces]
        whole = pipeline.extract(method, loose.signals[0], loose.rate, pieces)
        lost = np.all(np.concatenate(alone) == alone[0], axis=0)  # spreads over cycles, which one cycle has not
        rows = model.fitted.rows(np.where(lost, whole, np.concatenate(alone)), together=False)
    times = [(getattr(piece, "at", piece.start), getattr(piece, "at", piece.end)) for piece in pieces]
    names = [model.card.classes[code] for code in rows.argmax(axis=1)]
    return pd.DataFrame(times, columns=["start", "end"]).assign(predicted=names, support=rows[:, target])


def _by_feature(model: Model, features: Floats, target: int) -> pd.DataFrame:
    effects = feature_effects(model.fitted, features, model.arrays["usual"], target)
    columns = {
        "feature": model.card.method.columns(len(effects)),
        "value": np.median(features, axis=0),
        "usual": model.arrays["usual"],
        "effect": effects,
    }
    return pd.DataFrame(columns).sort_values("effect", key=abs, ascending=False, ignore_index=True)

"""Take a new recording as far as a saved model's features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pcgcore.errors import SignalError
from pcgcore.evaluation.table import Table
from pcgcore.formats.annotations.files import annotations_beside
from pcgcore.formats.guesses import Hints
from pcgcore.formats.signals.loose import Loose, read_loose
from pcgcore.methods import pipeline
from pcgcore.methods.cutting import automatic_tiers, cut
from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.long_signals import parts_of
from pcgcore.quality.readable import quality_of, why_unreadable
from pcgcore.quality.verdict import Quality, assess_and_segment
from pcgcore.segmentation.cycles import Piece, stand_in_pieces
from pcgcore.spans import Span, Tiers, checked_spans
from pcgcore.weights import Weights, shipped
from pcgcore.workspace.models.model_files import Model
from pcgcore.workspace.models.sample_rates import why_rate_is_too_low


@dataclass(frozen=True)
class Measured:
    """One file, as far as its features."""

    path: Path
    loose: Loose
    quality: Quality
    unreadable: str  # why, or ""
    pieces: Sequence[Piece]
    features: Floats
    facts: dict[str, str]  # its row of the facts of a `Table`


def measure(
    model: Model, path: Path, facts: dict[str, str], hints: Hints, marks: Mapping[str, Sequence[Span]] | None
) -> Measured:
    """Read, screen and cut a file, and return its features."""
    loose, card = read_loose(path, hints), model.card
    kind, rate, length = loose.kind, loose.rate, len(loose.signals[0])
    if kind != card.signal:
        raise SignalError(f"{path}: the model is for {card.signal.upper()}, and this is {kind.upper()}.")
    saved = {tier: checked_spans(tier, spans, length) for tier, spans in (marks or {}).items()}
    quality, tiers = _screen(loose, model.part("segmenter"))
    pieces = cut(
        kind, rate, saved, lambda: tiers or automatic_tiers(kind, loose.signals, rate, model.part("segmenter"))
    )
    unreadable = why_rate_is_too_low(card, rate) or why_unreadable(kind, quality, has_pieces=bool(pieces))
    unit = card.task.scored
    if not unit.tiers:
        pieces = unit.pieces(saved, rate, length / rate, lambda: pieces)
    elif unit.needs_marks:
        given = saved if "events" in saved else annotations_beside(path, rate, length)
        events = unit.pieces(given, rate, length / rate, lambda: pieces)
        if events:
            pieces = events
        elif not unreadable:
            unreadable = "The model classifies marked events, and no annotation file beside the recording marks any."
    pieces = pieces or stand_in_pieces(kind, length / rate)
    features = pipeline.extract(card.method, loose.signals[0], rate, pieces)
    return Measured(path, loose, quality, unreadable, pieces, features, facts)


def table_of(recordings: Sequence[Measured]) -> Table:
    """Return the features and facts of some recordings, as those of one unit."""
    owners = np.repeat(np.arange(len(recordings)), [len(measured.features) for measured in recordings])
    facts = pd.DataFrame([measured.facts for measured in recordings], dtype=object)
    return Table(np.concatenate([measured.features for measured in recordings]), np.zeros_like(owners), owners, facts)


def _screen(loose: Loose, segmenter: Weights) -> tuple[Quality, Tiers]:
    """Screening segments a heart sound on the way. Return those marks too, if this segmenter would give the same."""
    if loose.kind != "pcg" or parts_of(loose.signals[0], loose.rate):
        return quality_of(loose.kind, loose.signals, loose.rate), {}
    quality, states = assess_and_segment(loose.signals[0], loose.rate)
    is_same = all(np.array_equal(segmenter.get(name, ()), part) for name, part in _segmenting_arrays().items())
    return quality, {"states": states, "noise": quality.bad_stretches} if is_same and quality.indices else {}


def _segmenting_arrays() -> Weights:
    deciding = ("parameter", "segmenter", "noise limits")
    return {name: part for name, part in shipped("network").items() if name.startswith(deciding)}

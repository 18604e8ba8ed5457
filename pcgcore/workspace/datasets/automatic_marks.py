"""The marks that algorithms make on a stored recording, through the cache."""

import numpy as np

from pcgcore.methods.cutting import automatic_tiers
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.spans import NOISE, STATES, Span, Tiers
from pcgcore.workspace.core.cache import cached, weights_version
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.recordings import Reader, Recording, open_signals
from pcgcore.workspace.datasets.settings import settings_of
from pcgcore.workspace.datasets.trained_weights import locate

_TIER_OF = dict.fromkeys(STATES, "states") | {NOISE: "noise", "Q": "beats"}
_LABELS = tuple(_TIER_OF)  # the cache holds only numbers, so it keeps a label as its position here


class _NotReadyError(Exception):
    """The marks are not in the cache."""


def automatic_marks(workspace: Workspace, recording: Recording) -> Tiers:
    """Return the tiers "noise" and "states" ("beats" for an ECG), by the segmenter that the dataset uses."""
    segmenter = settings_of(workspace, recording._dataset_id).segmenter
    return marks_by(recording, locate(workspace, segmenter))


def marks_if_ready(workspace: Workspace, recording: Recording) -> Tiers | None:
    """As `automatic_marks`, but return None if the recording is analysed in parts and that is still to be done."""

    def read_if_short(recording: Recording) -> list[AnySignal]:
        signals = open_signals(recording)
        if parts_of(signals[0], recording.rate):
            raise _NotReadyError
        return signals

    segmenter = settings_of(workspace, recording._dataset_id).segmenter
    try:
        return marks_by(recording, locate(workspace, segmenter), read_if_short)
    except _NotReadyError:
        return None


def marks_by(recording: Recording, segmenter: str, read: Reader = open_signals) -> Tiers:
    """Return the tiers "noise" and "states" ("beats" for an ECG), by the segmenter with this name or path."""
    is_ecg = recording.kind == "ecg"
    weights = {} if is_ecg else weights_of(segmenter)

    def compute() -> np.ndarray:
        tiers = automatic_tiers(recording.kind, read(recording), recording.rate, weights)
        spans = [span for tier in tiers.values() for span in tier]
        return np.array([(span.start, span.end, _LABELS.index(span.label), span.confidence) for span in spans])

    key = f"marks {weights_version(weights)} {recording.channels}"
    rows = cached(recording._cache, recording._digest, key, compute)
    main_tier = "beats" if is_ecg else "states"
    tiers: Tiers = {"noise": [], main_tier: []}
    for start, end, code, confidence in rows.tolist():
        label = _LABELS[int(code)]
        tiers[_TIER_OF[label]].append(Span(int(start), int(end), label, confidence))
    return tiers

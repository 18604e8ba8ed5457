"""The marks that algorithms make on a stored recording, through the cache."""

from collections.abc import Callable

import numpy as np

from pcgcore.quality.checks import bad_stretches
from pcgcore.quality.ecg import assess_ecg
from pcgcore.segmentation.beats import detect_beats
from pcgcore.segmentation.segmenters import segment_with, weights_of
from pcgcore.signal.filters import as_signal
from pcgcore.spans import NOISE, STATES, Span, Tiers
from pcgcore.workspace.cache import cached, weights_version
from pcgcore.workspace.models import locate, settings_of
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace

_TIER_OF = dict.fromkeys(STATES, "states") | {NOISE: "noise", "Q": "beats"}
_LABELS = tuple(_TIER_OF)


def automatic_marks(workspace: Workspace, recording: Recording) -> Tiers:
    """Return "noise", and "states" or "beats", by the segmenter that the recording's dataset uses."""
    return marks_by(recording, locate(workspace, settings_of(workspace, recording._dataset_id).segmenter))


def marks_by(recording: Recording, segmenter: str) -> Tiers:
    if recording.kind == "ecg":
        return _through_cache(recording, "beats", lambda: _ecg_marks(recording))
    weights = weights_of(segmenter)

    def compute() -> list[Span]:
        samples = as_signal(recording.read(), recording.rate)
        states = segment_with(samples, recording.rate, weights)
        # The published segmenters run as published, without our marks of noise.
        return states + (
            bad_stretches(samples, recording.rate, states) if str(weights["segmenter"]) == "network" else []
        )

    return _through_cache(recording, f"states {weights_version(weights)}", compute)


def _ecg_marks(recording: Recording) -> list[Span]:
    leads = recording.leads()
    return detect_beats(leads, recording.rate) + assess_ecg(leads, recording.rate).bad_stretches


def _through_cache(recording: Recording, key: str, compute: Callable[[], list[Span]]) -> Tiers:
    rows = cached(
        recording._cache,
        recording._digest,
        f"{key} {recording.channels}",
        lambda: np.array([(span.start, span.end, _LABELS.index(span.label), span.confidence) for span in compute()]),
    )
    tiers: Tiers = {"noise": [], "states" if recording.kind == "pcg" else "beats": []}
    for start, end, code, confidence in rows.tolist():
        tiers[_TIER_OF[_LABELS[int(code)]]].append(Span(int(start), int(end), _LABELS[int(code)], confidence))
    return tiers

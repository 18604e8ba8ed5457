"""The murmur detector's opinion, as the editor offers it to a reader."""

import json
from typing import TypedDict

import numpy as np

from pcgcore.murmurs.detector import find_murmurs
from pcgcore.workspace.annotations.blind_mode import gets_blind_view
from pcgcore.workspace.core.cache import cached
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.label_policies import StoredSpan, spans_to_json
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.datasets.settings import settings_of
from pcgcore.workspace.datasets.trained_weights import locate


class Suggestion(TypedDict):
    """What the detector hears in one recording."""

    murmur: str  # "present", "absent" or "unsure"
    timing: str
    spans: list[StoredSpan]


def offers_suggestions(workspace: Workspace, recording: Recording) -> bool:
    """Return whether the detector may speak. It would sway a reader, so never to a blind one."""
    if recording.kind != "pcg" or gets_blind_view(workspace, recording._dataset_id):
        return False
    return settings_of(workspace, recording._dataset_id).suggestions


def suggestion_for(workspace: Workspace, recording: Recording) -> Suggestion | None:
    """Return what the detector hears, or None where it may not speak."""
    if not offers_suggestions(workspace, recording):
        return None
    calibration = settings_of(workspace, recording._dataset_id).calibration

    def listen() -> np.ndarray:
        finding = find_murmurs(recording.read(), recording.rate, calibration=locate(workspace, calibration))
        suggestion = Suggestion(murmur=finding.murmur, timing=finding.timing, spans=spans_to_json(finding.spans))
        return np.array(json.dumps(suggestion).encode())  # the cache holds arrays

    key = f"suggestion {calibration} {recording.channels[0]}"
    return json.loads(cached(recording._cache, recording._digest, key, listen).item())

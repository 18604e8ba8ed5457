"""What the editor opens a recording with."""

from typing import Any

from db.annotations import PERSON
from pcgcore.workspace.annotating import TIERS, TIERS_OF, VALUES, Annotations, get_annotations
from pcgcore.workspace.automatic import automatic_marks
from pcgcore.workspace.labels import spans_to_json
from pcgcore.workspace.media import TOP_HZ
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace


def editor_state(workspace: Workspace, recording: Recording) -> dict[str, Any]:
    """Return the author's own work, with automatic marks in any tier that they have not touched."""
    everyone = get_annotations(workspace, recording)
    own = next(
        (work for work in everyone if (work.kind, work.author) == (PERSON, workspace.author)),
        Annotations(workspace.author, PERSON),
    )
    imported = next((work for work in everyone if work.kind != PERSON), Annotations("", ""))
    shown = {name: TIERS[name][:8] for name in TIERS_OF[recording.kind]}
    tiers = automatic_marks(workspace, recording) | (imported.tiers if recording.kind == "ecg" else {}) | own.tiers
    return {
        "id": recording.id,
        "name": recording.name,
        "about": [fact for fact in (recording.patient and f"patient {recording.patient}", recording.site) if fact],
        "rate": recording.rate,
        "length": recording.length,
        "topHz": TOP_HZ,
        "channels": [
            {"kind": channel.kind, "name": channel.name, "rate": channel.rate} for channel in recording.channels
        ],
        "tiers": shown,
        "parts": {name: own.values.get(name, "") for name in VALUES}
        | {name: spans_to_json(tiers.get(name, [])) for name in shown},
        "versions": own.versions,
        "imported": {"label": imported.values.get("label", "")},
    }

"""What the editor opens a recording with."""

from typing import Any

from db.annotations import FINAL, IMPORT, PERSON
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.agreement import majority, merge_spans
from pcgcore.spans import BEATS, TIER_NAMES, VALUES
from pcgcore.workspace.annotations.blind_mode import is_blind
from pcgcore.workspace.annotations.edits import Annotations, Change, get_annotations, get_history
from pcgcore.workspace.annotations.label_sets import DIAGNOSES, ECG_EVENTS, MURMUR, PRESETS, RHYTHMS, label_set
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.automatic_marks import automatic_marks
from pcgcore.workspace.datasets.label_policies import spans_to_json
from pcgcore.workspace.datasets.media import TOP_HZ
from pcgcore.workspace.datasets.recordings import Recording, dataset_holding

_TIERS_OF = {"pcg": ("states", "events", "noise"), "ecg": ("beats", "rhythm", "noise")}
_LONGEST_HISTORY = 500


def editor_state(workspace: Workspace, recording: Recording, *, final: bool = False) -> dict[str, Any]:
    """Return the author's own work, with automatic marks in any tier that they have not touched.

    With `final`, return the adjudicated work instead, beside each person's and their merger.
    """
    with transaction(workspace, right=Right.ANNOTATE) as session:
        dataset_holding(session, recording, unblinded=final)
    everyone = get_annotations(workspace, recording)
    own = _own(workspace, everyone, final)
    others = [
        work for work in everyone if work.kind != FINAL and (final or (work.kind, work.author) != (PERSON, own.author))
    ]
    others = [] if not final and is_blind(workspace, recording._dataset_id) else others
    start = {} if final else _starting_marks(workspace, recording, own, others)
    labels, used = label_set(workspace, recording._dataset_id), {tier for work in (own, *others) for tier in work.tiers}
    kinds = {channel.kind for channel in recording.channels}
    if "pcg" not in kinds and labels["events"] == PRESETS["events"]:
        labels["events"] = ECG_EVENTS
    tiers = [
        tier
        for tier in TIER_NAMES
        if tier in _TIERS_OF[recording.kind] or tier in used or (tier == "beats" and "ecg" in kinds)
    ]
    people = [work for work in others if work.kind == PERSON]
    return {
        "id": recording.id,
        "name": recording.name,
        "about": [fact for fact in (recording.patient and f"patient {recording.patient}", recording.site) if fact],
        "rate": recording.rate,
        "length": recording.length,
        "topHz": TOP_HZ,
        "channels": [{"kind": one.kind, "name": one.name, "rate": one.rate} for one in recording.channels],
        "tiers": {tier: labels[tier] for tier in tiers},
        "diagnoses": labels[DIAGNOSES],
        "murmur": MURMUR,
        "beatNames": BEATS,
        "rhythmNames": RHYTHMS,
        "final": final,
        "parts": dict.fromkeys(VALUES, "") | {tier: spans_to_json(start.get(tier, [])) for tier in tiers} | _parts(own),
        "versions": own.versions,
        "others": [
            {"name": "Imported" if work.kind == IMPORT else work.author, "parts": _parts(work)} for work in others
        ],
        "merged": _parts(_merged(people, recording.rate)) if final and len(people) > 1 else None,
    }


def own_history(workspace: Workspace, recording: Recording, *, final: bool = False) -> list[Change]:
    wanted = (
        (lambda change: change.kind == FINAL)
        if final
        else (lambda change: (change.kind, change.author) == (PERSON, workspace.author))
    )
    return list(filter(wanted, get_history(workspace, recording)))[:_LONGEST_HISTORY]


def own_version(workspace: Workspace, recording: Recording, change: int, *, final: bool = False) -> dict[str, Any]:
    """Return every part as it stood just after one edit. Saving them restores that version."""
    if not 0 <= change < 2**31:
        raise WorkspaceError(f"There is no version {change}.")
    own = _own(workspace, get_annotations(workspace, recording, as_of=change), final)
    start = {} if final else _starting_marks(workspace, recording, own, [])
    return dict.fromkeys(VALUES, "") | {tier: spans_to_json(start.get(tier, [])) for tier in TIER_NAMES} | _parts(own)


def _own(workspace: Workspace, everyone: list[Annotations], final: bool) -> Annotations:
    own = Annotations(workspace.author, FINAL if final else PERSON)
    for work in (work for work in everyone if work.kind == own.kind and (final or work.author == own.author)):
        for part, number in work.versions.items():
            if number > own.versions.get(part, 0):
                own.versions[part] = number
                own.values |= {part: work.values[part]} if part in work.values else {}
                own.tiers |= {part: work.tiers[part]} if part in work.tiers else {}
    return own


def _starting_marks(
    workspace: Workspace, recording: Recording, own: Annotations, others: list[Annotations]
) -> dict[str, Any]:
    """An ECG starts from its imported beats, whose classes no detector gives."""
    imported = {tier: spans for work in others if work.kind == IMPORT for tier, spans in work.tiers.items()}
    if recording.kind == "ecg" and "beats" in imported:
        return imported
    return {} if {"states", "noise"} <= own.tiers.keys() else automatic_marks(workspace, recording)


def _merged(people: list[Annotations], rate: float) -> Annotations:
    merged = Annotations("", FINAL)
    for part in ("label", "quality"):
        merged.values[part] = majority([work.values[part] for work in people if work.values.get(part)])
    for tier in {tier for work in people for tier in work.tiers}:
        merged.tiers[tier] = merge_spans([work.tiers[tier] for work in people if tier in work.tiers], tier, rate)
    return merged


def _parts(work: Annotations) -> dict[str, Any]:
    return {**work.values, **{tier: spans_to_json(spans) for tier, spans in work.tiers.items()}}

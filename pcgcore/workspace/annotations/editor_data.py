"""What the editor opens a recording with.

With `final`, the editor is adjudicating. It then edits the one adjudicated version, instead of the author's own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import TypedDict

from db.annotations import FINAL, IMPORT, PERSON, REPEAT
from db.columns import LARGEST_ID
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.agreement import majority
from pcgcore.spans import BEATS, COMBINED, TIER_NAMES, VALUES, Tiers, overlap_test
from pcgcore.workspace.annotations.blind_mode import gets_blind_view
from pcgcore.workspace.annotations.editor_patient import EditorPatient, patient_state
from pcgcore.workspace.annotations.edits import Annotations, Change, get_annotations, get_history
from pcgcore.workspace.annotations.label_sets import (
    DIAGNOSES,
    ECG_EVENTS,
    MURMUR,
    PRESETS,
    RHYTHMS,
    exclusive_labels,
    label_set,
    takes_several,
)
from pcgcore.workspace.annotations.patient_facts import every_column, facts_about, murmur_description
from pcgcore.workspace.annotations.suggestions import offers_suggestions
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.automatic_marks import automatic_marks, marks_if_ready
from pcgcore.workspace.datasets.examinations import examinations_in
from pcgcore.workspace.datasets.label_policies import StoredSpan, spans_to_json
from pcgcore.workspace.datasets.long_media import is_long, shown_rates
from pcgcore.workspace.datasets.media import BOTTOM_HZ, TOP_HZ
from pcgcore.workspace.datasets.readings import work_in
from pcgcore.workspace.datasets.recordings import Recording, dataset_holding, disguised
from pcgcore.workspace.datasets.settings import Settings, shown_when_blind
from pcgcore.workspace.datasets.settling import AllWork, agreed_diagnosis, settle

_USUAL_TIERS = {"pcg": ("states", "events", "noise"), "ecg": ("beats", "rhythm", "noise")}
_LONGEST_HISTORY = 500

Parts = dict[str, str | list[StoredSpan]]  # each value's text and each tier's spans, by name


class EditorChannel(TypedDict):
    kind: str
    name: str
    rate: float  # at which it is drawn


class OtherWork(TypedDict):
    """Another person's annotations, or the imported ones."""

    name: str
    imported: bool
    parts: Parts


class EditorState(TypedDict):
    """What the editor's JavaScript is sent, as JSON."""

    id: int
    name: str
    about: list[str]  # the patient, their age, sex and posture, and the site, where they are known
    patient: EditorPatient | None  # None if the recording is read alone
    described: str  # the dataset's own description of the murmur
    credit: str  # for the dataset's own marks
    rate: float  # in Hz
    length: int  # in samples
    long: bool  # whether its sound is fetched in ranges
    pitchRange: tuple[int, int]  # of the spectrogram, in Hz
    channels: list[EditorChannel]
    tiers: dict[str, tuple[str, ...]]  # the tiers to show, and the labels to offer in each
    diagnoses: tuple[str, ...]
    several: bool  # whether several can be given at once
    combinations: list[str]  # those of the diagnoses that are made of several
    exclusive: list[str]  # the labels that go with no other
    murmur: dict[str, tuple[str, ...]]  # the choices for each detail of a murmur
    beatNames: dict[str, str]
    rhythmNames: dict[str, str]
    final: bool
    suggests: bool  # whether the detector's murmurs are offered
    parts: Parts  # what is being edited
    awaited: list[str]  # the tiers whose automatic marks are still to come, and which must not be edited before
    versions: dict[str, int]  # of those parts that have been saved
    automatic: list[StoredSpan]  # the computer's states, if the dataset has its own to compare them with
    others: list[OtherWork]
    starting: dict[str, list[StoredSpan]]  # for the adjudicator, the marks that a reader starts from
    undecided: dict[str, list[StoredSpan]]  # for the adjudicator, what each final lane shows until it is decided
    decided: list[str]  # the tiers that have a final version, which may be empty
    agreed: str  # for the adjudicator, the diagnosis that every reader gave, or ""
    merged: Parts | None  # a proposal for the adjudicator, if several people have annotated


def editor_state(workspace: Workspace, recording: Recording, *, final: bool = False, waits: bool = True) -> EditorState:
    """Return the author's own work. A tier that they have not saved has the dataset's marks, or the computer's.

    With `final`, return the adjudicated work instead, beside each person's and their merger. Unless it `waits`,
    the computer's marks of a long recording are left out until they have been made, and their tiers are `awaited`.
    """
    with transaction(workspace, right=Right.ANNOTATE) as session:
        dataset = dataset_holding(session, recording, unblinded=final)  # raises if the account may not open it
        examination = examinations_in(session, dataset.id).get(recording.id)
        several = takes_several(session, dataset)
        blind = not final and access_in(session).gets_blind_view(dataset)
        allowed = shown_when_blind(dataset)
        to_settle = work_in(session, dataset.id, imported_marks=False, among=[recording.id]) if final else {}
    if blind:
        recording = disguised(recording, allowed)
    edited = _work_to_edit(workspace, get_annotations(workspace, recording), final)
    others = [] if blind else _work_to_show(workspace, recording, final)
    imported = _imported_tiers(others)
    awaited: list[str] = []

    @cache
    def computer() -> Tiers:
        marks = (automatic_marks if waits or final else marks_if_ready)(workspace, recording)
        if marks is None:
            marks = {"noise": [], _USUAL_TIERS[recording.kind][0]: []}
            awaited.extend(marks)
        return marks

    starting_marks = _starting_marks(recording, Annotations("", FINAL) if final else edited, imported, computer)
    tiers = _tiers_to_show(recording, [edited, *others])

    labels = label_set(workspace, recording._dataset_id)
    has_sound = any(channel.kind == "pcg" for channel in recording.channels)
    if not has_sound and labels["events"] == PRESETS["events"]:
        labels["events"] = ECG_EVENTS
    beats_in_use = {span.label for work in (edited, *others) for span in work.tiers.get("beats", [])}
    labels["beats"] += tuple(sorted(beats_in_use - set(labels["beats"])))

    about = every_column(recording) if blind else facts_about(recording)
    if recording.patient and not examination:
        about.insert(0, f"patient {recording.patient}")
    if recording.site and not examination:
        about.append(recording.site)
    rates = shown_rates(recording)
    if len(rates) < len(recording.channels):
        about.append(f"so long that only {len(rates)} of its {len(recording.channels)} channels are drawn")

    people = [work for work in others if work.kind == PERSON]
    all_work = to_settle.get(recording.id, AllWork())
    merged = _parts(_merged(all_work)) if len(all_work.readers) > 1 else None
    unsaved_marks = _left_alone(starting_marks, people) if final else starting_marks
    automatic = []
    if imported.get("states") and not final:
        automatic = computer().get("states", [])
    patient = None
    if examination:
        patient = patient_state(workspace, recording, examination, final=final, allowed=allowed if blind else None)
    return EditorState(
        id=recording._number,
        name=recording.name,
        about=about,
        patient=patient,
        described="" if blind else murmur_description(recording.fields),
        credit=dataset.credit if imported else "",
        rate=recording.rate,
        length=recording.length,
        pitchRange=(BOTTOM_HZ, TOP_HZ),
        long=is_long(recording),
        channels=[
            EditorChannel(kind=channel.kind, name=channel.name, rate=rate)
            for channel, rate in zip(recording.channels, rates, strict=False)
        ],
        tiers={tier: labels[tier] for tier in tiers},
        diagnoses=labels[DIAGNOSES],
        several=several,
        combinations=[label for label in labels[DIAGNOSES] if COMBINED in label],
        exclusive=exclusive_labels(labels[DIAGNOSES], Settings.model_validate(dataset.settings).healthy),
        murmur=MURMUR,
        beatNames=BEATS,
        rhythmNames=RHYTHMS,
        final=final,
        suggests=not final and offers_suggestions(workspace, recording),
        parts=_every_part(edited, tiers, unsaved_marks),
        awaited=awaited,
        versions=edited.versions,
        automatic=spans_to_json(automatic),
        others=[_other_work(work) for work in others],
        starting={tier: spans_to_json(spans) for tier, spans in starting_marks.items() if final},
        undecided={tier: spans_to_json(unsaved_marks.get(tier, [])) for tier in tiers if final},
        decided=list(edited.tiers) if final else [],
        agreed=agreed_diagnosis(all_work),
        merged=merged,
    )


def own_history(workspace: Workspace, recording: Recording, *, final: bool = False) -> list[Change]:
    """Return the latest edits of the author's own work, or of the adjudicated work, newest first."""
    history = get_history(workspace, recording)
    return [change for change in history if _is_being_edited(change, workspace, final)][:_LONGEST_HISTORY]


def own_version(workspace: Workspace, recording: Recording, change: int, *, final: bool = False) -> Parts:
    """Return every part as it stood just after one edit. Saving them restores that version.

    A final tier that was undecided then is "".
    """
    if not 0 <= change <= LARGEST_ID:
        raise WorkspaceError(f"There is no version {change}.")
    edited = _work_to_edit(workspace, get_annotations(workspace, recording, as_of=change), final)
    if final:
        nothing: Parts = dict.fromkeys((*VALUES, *TIER_NAMES), "")
        return nothing | _parts(edited)
    blind = gets_blind_view(workspace, recording._dataset_id)
    others = [] if blind else _work_to_show(workspace, recording, final)
    starting_marks = _starting_marks(
        recording, edited, _imported_tiers(others), partial(automatic_marks, workspace, recording)
    )
    return _every_part(edited, list(TIER_NAMES), starting_marks)


def _is_being_edited(work: Annotations | Change, workspace: Workspace, final: bool) -> bool:
    if final:
        return work.kind == FINAL
    return work.kind in (PERSON, REPEAT) and work.author == workspace.author


def _work_to_edit(workspace: Workspace, everyone: list[Annotations], final: bool) -> Annotations:
    """Return the author's own work. With `final`, each part comes from whichever adjudicator saved it last."""
    edited = Annotations(workspace.author, FINAL if final else PERSON)
    for work in everyone:
        if not _is_being_edited(work, workspace, final):
            continue
        for part, version in work.versions.items():
            if version > edited.versions.get(part, 0):
                edited.versions[part] = version
                if part in work.values:
                    edited.values[part] = work.values[part]
                if part in work.tiers:
                    edited.tiers[part] = work.tiers[part]
                else:
                    edited.tiers.pop(part, None)  # one adjudicator may have taken back what another saved
    return edited


def _work_to_show(workspace: Workspace, recording: Recording, final: bool) -> list[Annotations]:
    """Return the work that is shown beside what is being edited, to someone who is not blind.

    A repeat shows what the first reading did, and nothing of that reading itself.
    """
    everyone = get_annotations(workspace, replace(recording, _ticket=0))
    return [work for work in everyone if work.kind != FINAL and not _is_being_edited(work, workspace, final)]


def _tiers_to_show(recording: Recording, shown: list[Annotations]) -> list[str]:
    wanted = set(_USUAL_TIERS[recording.kind])
    for work in shown:
        wanted.update(work.tiers)
    if any(channel.kind == "ecg" for channel in recording.channels):
        wanted.add("beats")
    return [tier for tier in TIER_NAMES if tier in wanted]


def _imported_tiers(everyone: list[Annotations]) -> Tiers:
    return {tier: spans for work in everyone if work.kind == IMPORT for tier, spans in work.tiers.items()}


def _starting_marks(recording: Recording, edited: Annotations, imported: Tiers, computer: Callable[[], Tiers]) -> Tiers:
    """Return the marks for tiers that the author has not saved yet.

    Where the dataset has its own states or beats, nothing of the computer's is added. Otherwise accepting the marks
    would put the computer's among the experts', in every later task.
    """
    main_tier = "beats" if recording.kind == "ecg" else "states"
    if imported.get(main_tier) or (main_tier in edited.tiers and "noise" in edited.tiers):
        return imported
    automatic = computer()
    is_in_noise = overlap_test(imported.get("noise", []))
    outside_noise = [span for span in automatic[main_tier] if not is_in_noise(span.start, span.end)]
    return automatic | imported | {main_tier: outside_noise}


def _left_alone(starting_marks: Tiers, everyone: list[Annotations]) -> Tiers:
    """Return the tiers that no reader has edited. There is nothing to settle in them."""
    edited = {tier for work in everyone if work.kind == PERSON for tier in work.tiers}
    return {tier: spans for tier, spans in starting_marks.items() if tier not in edited}


def _merged(everyone: AllWork) -> Annotations:
    """Return the majority's reading. Its diagnosis is left to the adjudicator, unless every reader gave it."""
    reading = settle(everyone, "majority")
    verdicts = [work.value("quality") for work in everyone.readers.values() if work.value("quality")]
    values = {
        "label": agreed_diagnosis(everyone),
        "finding": reading.values.get("finding", ""),
        "quality": majority(verdicts),
    }
    return Annotations("", FINAL, values, reading.tiers)


def _other_work(work: Annotations) -> OtherWork:
    imported = work.kind == IMPORT
    return OtherWork(name="Imported" if imported else work.author, imported=imported, parts=_parts(work))


def _every_part(edited: Annotations, tiers: list[str], starting_marks: Tiers) -> Parts:
    """Return what was saved, with empty values and the starting marks in the place of what was not."""
    parts: Parts = dict.fromkeys(VALUES, "")
    for tier in tiers:
        parts[tier] = spans_to_json(starting_marks.get(tier, []))
    return parts | _parts(edited)


def _parts(work: Annotations) -> Parts:
    parts: Parts = dict(work.values)
    for tier, spans in work.tiers.items():
        parts[tier] = spans_to_json(spans)
    return parts

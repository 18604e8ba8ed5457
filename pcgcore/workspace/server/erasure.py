"""Erase a patient: their audio, annotations, cached features, and every mention that runs and jobs keep."""

import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.orm import Session

from db import catalog, jobs, models, runs
from db.database import DatabaseError
from pcgcore.errors import StorageError, WorkspaceError
from pcgcore.formats.layouts.circor import ids_of_child
from pcgcore.formats.text import folded, tidy
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.duplicates import copies_anywhere
from pcgcore.workspace.datasets.lookup import find_dataset
from pcgcore.workspace.datasets.recordings import from_row
from pcgcore.workspace.models.training import models_of_runs
from pcgcore.workspace.server.redaction import redact_jobs, redact_runs
from pcgcore.workspace.server.upkeep import kept_backups


@dataclass(frozen=True)
class Erasure:
    """What an erasure removed, or would remove, and what it leaves.

    Attributes
    ----------
    recordings : list of (str, str, str)
        The dataset, name and patient ID of each recording that goes.
    runs : list of int
        The runs that used them. These keep their scores, without the names.
    models : list of str
        The files of the models that were saved from those runs. They go, since they hold the training features.
    namesakes : list of str
        The datasets in which the same patient ID stays, since nothing shows that it is the same person.
    left : list of str
        The paths of the server's backups, and of copies of the database from before an upgrade. They stay until you
        delete them, and hold the patient unless they are older than the import.
    copies : list of (str, str, str)
        The dataset, name and patient ID of each converted or cut copy of the audio that stays.
    rest : list of (str, str, str)
        Likewise, of the same patients' other recordings, which stay if only some were named.
    notes : list of str
        Sentences that say the above, and what else an erasure cannot reach.
    """

    recordings: list[tuple[str, str, str]]
    runs: list[int]
    models: list[str]
    namesakes: list[str]
    left: list[str]
    copies: list[tuple[str, str, str]] = field(default_factory=list)
    rest: list[tuple[str, str, str]] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """Sentences for whoever erases, about what else changes and what is left for them to do."""
        copies = [f"{name} in {dataset}" for dataset, name, _ in self.copies]
        rest = [f"{name} in {dataset}" for dataset, name, _ in self.rest]
        run_names = [f"run {number}" for number in self.runs]
        old_backups = (
            "Take a new backup afterwards. Then delete these backups and copies of the database, which hold the "
            "patient unless they are older than the import"
        )
        listings: list[tuple[str, Sequence[str]]] = [
            ("The patient's other recordings stay, unless you erase by the patient's ID there", rest),
            ("The same ID stays in these datasets; if it is the same person, erase them there too", self.namesakes),
            ("These keep their scores without the patient's ID and file names, and cannot be repeated", run_names),
            ("These saved models hold the patient's features, and go too", self.models),
            (old_backups, self.left),
            ("These share audio with the patient's, and stay unless you erase the copies too", copies),
        ]
        notes = [f"{heading}: {', '.join(items)}." for heading, items in listings if items]
        notes.append("Backups, exports and the files that were imported still hold the patient, and are not changed.")
        return notes


def erase_patient(
    workspace: Workspace,
    dataset: str,
    patient: str = "",
    *,
    recordings: Sequence[str] = (),
    preview: bool = False,
    with_copies: bool = False,
) -> Erasure:
    """Erase a patient's recordings, or the named ones, for good, with their copies in every other dataset.

    Their annotations and cached features go too, and runs and jobs lose their names. Backups and exports that were
    made before still hold them.

    Parameters
    ----------
    workspace : Workspace
        The workspace to erase from.
    dataset : str
        The dataset's name. It may be one that was deleted, if runs on it remain.
    patient : str, optional
        The patient's ID in that dataset. Case does not matter.
    recordings : sequence of str, optional
        The names of recordings to erase, instead of a patient's or as well.
    preview : bool, default False
        Change nothing, and only return what would go.
    with_copies : bool, default False
        Also erase the converted or cut copies of their audio, in any dataset. Otherwise these are only listed.

    Returns
    -------
    Erasure
        What went, and what is left for you to do.

    Raises
    ------
    PcgError
        If the dataset, the patient or a recording is unknown, a job is at work, or the account is not an admin's.

    Examples
    --------
    >>> erasure = pcg.erase_patient(workspace, "demo", "synthetic 01", preview=True)
    >>> len(erasure.recordings), erasure.runs
    (4, [1])
    """
    with transaction(workspace, right=Right.ADMINISTER) as session:
        own = [from_row(workspace, row) for row in _traces(session, dataset, patient, recordings, [])[0]]
    copy_ids = [copy.id for copy in copies_anywhere(workspace, own)]  # slow, so no writer may wait for it

    with transaction(workspace, write=not preview, right=Right.ADMINISTER) as session:
        copies = list(catalog.recordings_by_id(session, copy_ids).values())
        rows, uses_in_runs = _traces(session, dataset, patient, recordings, copies if with_copies else [])
        run_ids = {use.run_id for use in uses_in_runs}
        model_paths = models_of_runs(workspace, run_ids)
        dataset_names = catalog.dataset_names(session)
        rest = {other for row in rows for other in _same_patient(session, row)}.difference(rows)
        erasure = Erasure(
            recordings=_listed(rows, dataset_names),
            runs=sorted(run_ids),
            models=[path.name for path in model_paths],
            namesakes=sorted({dataset_names[row.dataset_id] for row in _namesakes(session, patient, rows)}),
            left=sorted(
                str(path) for path in [*workspace._database.copies_before_migrations(), *kept_backups(workspace)]
            ),
            copies=_listed([row for row in copies if row not in rows], dataset_names),
            rest=_listed(rest, dataset_names),
        )
        if preview:
            return erasure
        busy = jobs.at_work(session)
        if busy:
            raise WorkspaceError(f"The job {busy[0].title!r} is still at work; wait for it, or cancel it.")

        counts = Counter(dataset_name for dataset_name, _, _ in erasure.recordings)
        identifiers = _identifiers(rows, uses_in_runs)
        redact_runs(session, uses_in_runs, identifiers)
        redact_jobs(session, set(counts), run_ids, identifiers)
        if not counts:  # only runs remembered the patient, and the audit log needs its line all the same
            counts[dataset] = 0
        for dataset_name, count in counts.items():
            numbers = sorted(row.id for row in rows if dataset_names[row.dataset_id] == dataset_name)
            which = f" (numbers {', '.join(map(str, numbers))})" if numbers else ""
            note(session, "erase", dataset_name, f"recordings: {count}{which}; runs: {len(run_ids)}")
        for row in rows:
            session.delete(row)
        session.flush()
        # Files go before the commit: if this is interrupted, the patient can still be found and erased again.
        _delete_files(workspace, catalog.digests_in_use(session), model_paths)
    try:
        workspace._database.purge()
    except DatabaseError as error:
        raise StorageError(f"The patient is erased, but the database could not be compacted: {error}") from error
    return erasure


def _traces(
    session: Session, dataset: str, patient: str, names: Sequence[str], also: list[models.Recording]
) -> tuple[list[models.Recording], list[models.RunRecording]]:
    """Return the recordings to delete, in any dataset, and what runs keep of them or of deleted ones."""
    chosen, orphans = _chosen(session, dataset, patient, names)
    orphan_digests = [orphan.digest for orphan in orphans]
    rows = _with_copies(session, chosen + also + catalog.copies_of(session, orphan_digests))
    digests = {row.digest for row in rows}.union(orphan_digests)
    return rows, runs.uses_of(session, list(digests))


def _chosen(
    session: Session, dataset: str, patient: str, names: Sequence[str]
) -> tuple[list[models.Recording], list[models.RunRecording]]:
    """Return the dataset's recordings that are meant, and the orphans: deleted ones that only runs remember."""
    patient = folded(patient)
    if not patient and not names:
        raise WorkspaceError("Name the patient, or the recordings, to erase.")
    orphans = runs.orphans_of(session, tidy(dataset))
    only_runs_remain = bool(orphans) and catalog.dataset_named(session, tidy(dataset)) is None
    rows = [] if only_runs_remain else catalog.recordings_in(session, find_dataset(session, dataset).id)

    known: list[models.Recording | models.RunRecording] = [*rows, *orphans]
    missing = set(names) - {recording.name for recording in known}
    if missing:
        raise WorkspaceError(f"There is no recording {min(missing)!r} in {dataset!r}.")
    if patient and patient not in {folded(recording.patient) for recording in known}:
        linked = [row.patient for row in rows if patient in ids_of_child(row.name, row.fields)]
        if not linked:
            raise WorkspaceError(f"There is no patient {patient!r} in {dataset!r}.")
        patient = folded(linked[0])

    def is_meant(recording: models.Recording | models.RunRecording) -> bool:
        is_the_patients = patient != "" and folded(recording.patient) == patient
        return is_the_patients or recording.name in names

    return [row for row in rows if is_meant(row)], [orphan for orphan in orphans if is_meant(orphan)]


def _with_copies(session: Session, rows: list[models.Recording]) -> list[models.Recording]:
    """Add the same audio anywhere. Where a copy has the same patient ID, that ID's other recordings there go too.

    The same ID alone proves nothing: two clinics both have a patient 001.
    """
    to_erase = set(rows)
    # Erasing only some of a patient's recordings must not take their others along.
    whole_patients = {row.patient for row in rows if row.patient and to_erase.issuperset(_same_patient(session, row))}
    while True:  # each recording that is added may have copies of its own
        copies = catalog.copies_of(session, list({row.digest for row in to_erase}))
        widened = set(copies)
        for copy in copies:
            if copy.patient in whole_patients:
                widened.update(_same_patient(session, copy))
        if widened == to_erase:
            return list(to_erase)
        to_erase = widened


def _listed(rows: Iterable[models.Recording], dataset_names: Mapping[int, str]) -> list[tuple[str, str, str]]:
    """Return each recording's dataset, name and patient ID, in that order of sorting."""
    return sorted((dataset_names[row.dataset_id], row.name, row.patient) for row in rows)


def _same_patient(session: Session, row: models.Recording) -> list[models.Recording]:
    """Return the recordings that have this one's dataset and patient ID."""
    same_id = catalog.recordings_of_patients(session, {row.patient} - {""})
    return [other for other in same_id if other.dataset_id == row.dataset_id]


def _namesakes(session: Session, patient: str, erased: list[models.Recording]) -> list[models.Recording]:
    """Return the recordings that have the patient's ID, and stay."""
    if not patient:
        return []
    spellings = {row.patient for row in erased if folded(row.patient) == folded(patient)}
    return [row for row in catalog.recordings_of_patients(session, spellings) if row not in erased]


def _identifiers(rows: list[models.Recording], uses_in_runs: list[models.RunRecording]) -> set[str]:
    """Return every name, patient ID and file name under which the recordings have been known."""
    identifiers: set[str] = set()
    for row in rows:
        identifiers.update([row.name, row.patient, Path(row.origin).stem, *ids_of_child(row.name, row.fields)])
    for use in uses_in_runs:
        identifiers.update([use.name, use.patient])
    identifiers.discard("")
    return identifiers


def _delete_files(workspace: Workspace, digests_in_use: set[str], model_paths: list[Path]) -> None:
    """No job is at work, so whatever no recording uses can go: uploads, packages, and what a crash left behind."""
    paths = [*model_paths, workspace.path / "uploads", workspace.cache / "packages"]
    paths += [*workspace.cache.glob("unpacked-*"), *workspace.cache.glob("shared-*")]
    for folder in (workspace.originals, workspace.cache):  # both keep a recording's files under ab/abcdef...
        paths += [path for path in folder.glob("??/*") if path.name not in digests_in_use]
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

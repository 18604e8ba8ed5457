"""Read the recordings of an import plan, and store them a batch at a time."""

from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

from sqlalchemy.orm import Session

from db import annotations, catalog, models
from pcgcore.errors import FormatError, WorkspaceError, explain
from pcgcore.formats.annotations.files import read_annotations
from pcgcore.formats.channels import Channel, find_channels
from pcgcore.formats.layouts.detect import unify_spellings
from pcgcore.formats.layouts.plan import Entry, ImportOptions, Plan, printable
from pcgcore.parallel.pool import Progress, batches
from pcgcore.spans import Tiers
from pcgcore.workspace.annotations.edits import append
from pcgcore.workspace.core.access import access_in, add_dataset
from pcgcore.workspace.core.store import Workspace, keep_original, transaction
from pcgcore.workspace.datasets.lookup import list_datasets, list_recordings, unused_name

BATCH = 100
_IMPORTER = (annotations.IMPORT, "import")


@dataclass
class ImportReport:
    """Each line of `skipped` and `warnings` names a file and says why."""

    dataset: str
    layout: str = ""
    imported: int = 0
    already_there: int = 0
    annotated: int = 0  # recordings that got annotations from separate files
    relabelled: int = 0  # of those that were there already
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    updated: int = 0  # of those that were there already, the ones whose patient or other columns changed

    @property
    def summary(self) -> str:
        counts = {
            "were there already": self.already_there,
            "got a new label": self.relabelled,
            "got a new patient ID or other column": self.updated,
            "got annotations": self.annotated,
            "skipped": len(self.skipped),
        }
        head = f"Imported {self.imported} recording{'s' * (self.imported != 1)} into {self.dataset}"
        return (
            "; ".join(
                [
                    head + f" ({self.layout})" * bool(self.layout),
                    *(f"{count} {what}" for what, count in counts.items() if count),
                ]
            )
            + "."
        )


@dataclass
class _Read:
    entry: Entry
    channels: list[Channel]
    files: dict[str, str]
    tiers: Tiers
    warnings: list[str]

    @property
    def identity(self) -> tuple[str, str]:
        """The same name and audio are the same recording, in whatever folder or archive they come."""
        return self.entry.name, self.files[self.channels[0].file]


def store_plan(workspace: Workspace, plan: Plan, report: ImportReport, synthetic: bool, progress: Progress) -> None:
    existing = next((dataset for dataset in list_datasets(workspace) if dataset.name == report.dataset), None)
    if existing and plan.entries and existing.synthetic != synthetic:
        raise WorkspaceError(f"Synthetic and real recordings cannot share {report.dataset!r}; choose another name.")
    table = list_recordings(workspace, report.dataset) if existing else {}
    unify_spellings(plan, {role: list(table[role]) for role in ("label", "patient", "source", "site") if role in table})
    report.layout = plan.layout
    report.skipped += plan.rows_without_file + plan.skipped
    report.warnings += plan.warnings
    seen: dict[tuple[str, str], Entry] = {}
    work = partial(_read, originals=workspace.originals, options=plan.options)
    for found in batches(work, plan.entries, progress=progress, message="Importing", batch=BATCH):
        report.skipped += [one for one in found if isinstance(one, str)]
        if fresh := [
            one
            for one in found
            if isinstance(one, _Read) and _is_whole(one, plan, report) and _is_first(one, seen, report)
        ]:
            with transaction(workspace, write=True) as session:
                dataset = catalog.dataset_named(session, report.dataset)
                if dataset is None or not access_in(session).sees([dataset.id]):
                    about = {"synthetic": synthetic, "credit": plan.credit, "settings": {"labels": plan.label_set}}
                    dataset = add_dataset(session, models.Dataset(name=unused_name(session, report.dataset), **about))
                _store(session, dataset.id, fresh, plan.root, report)


def _read(entry: Entry, *, originals: Path, options: ImportOptions) -> _Read | str:
    """Read and keep one recording's files, or say why it must be skipped."""
    try:
        channels, warnings = find_channels(
            {printable(path.name): path for path in entry.files}, rate=options.rate, signal=options.signal
        )
    except (FormatError, OSError) as error:
        return explain(error)
    tiers: Tiers = {}
    for path in entry.annotations:
        try:
            tiers |= read_annotations(path, channels[0].rate, channels[0].length)
        except FormatError as error:
            warnings.append(f"{error} The recording was imported without it.")
    return _Read(
        entry, channels, {printable(path.name): keep_original(originals, path) for path in entry.files}, tiers, warnings
    )


def _is_whole(read: _Read, plan: Plan, report: ImportReport) -> bool:
    digests = {path: read.files[printable(path.name)] for path in read.entry.files}
    damaged = [path for path, digest in digests.items() if plan.checksums.get(path, digest) != digest]
    report.skipped += [f"{path}: it does not match its checksum." for path in damaged]
    return not damaged


def _is_first(read: _Read, seen: dict[tuple[str, str], Entry], report: ImportReport) -> bool:
    first = seen.setdefault(read.identity, read.entry)
    if first is not read.entry:
        clash = f", labelled {first.label!r}" if first.label != read.entry.label else ""
        report.skipped.append(f"{read.entry.files[0]}: it has the same name and audio as {first.files[0]}{clash}.")
    return first is read.entry


def _store(session: Session, dataset_id: int, reads: list[_Read], root: Path, report: ImportReport) -> None:
    copies = catalog.copies_of(session, [read.identity[1] for read in reads])
    known = {(printable(Path(row.origin).stem), row.digest): row for row in copies if row.dataset_id == dataset_id}
    taken = catalog.names_taken(session, dataset_id, [read.entry.name for read in reads])
    rows = []
    for read in reads:
        if (row := known.get(read.identity)) is None:
            name = _free_name(session, dataset_id, read.entry.name) if read.entry.name in taken else read.entry.name
            session.add(row := _new_row(dataset_id, name, read, root))
            taken.add(name)
        columns_before = (row.patient, row.source, row.site, row.fields)
        for role in ("patient", "source", "site"):
            setattr(row, role, getattr(read.entry, role) or getattr(row, role))
        row.fields = row.fields | read.entry.fields
        if read.identity in known and columns_before != (row.patient, row.source, row.site, row.fields):
            report.updated += 1
        main = read.channels[0]
        if (row.kind, row.sample_rate) != (main.kind, main.rate):  # its marks count samples at the old rate
            report.warnings.append(
                f"{read.entry.files[0]}: it stays as first imported, {row.kind} at {row.sample_rate:g} Hz."
            )
        elif len(read.channels) >= len(row.channels):
            row.channels, row.files = [asdict(channel) for channel in read.channels], read.files
        rows.append(row)
    session.flush()
    for read, row in zip(reads, rows, strict=True):
        new = read.identity not in known
        report.imported += new
        report.already_there += not new
        report.warnings += read.warnings
        if read.entry.label:
            earlier = None if new else annotations.latest(session, row.id, "label", *_IMPORTER)
            report.relabelled += not new and (earlier is None or earlier.value != read.entry.label)
            append(session, row.id, "label", read.entry.label, _IMPORTER, first=new)
        for tier, spans in read.tiers.items():
            append(session, row.id, tier, spans, _IMPORTER, first=new)


def _new_row(dataset_id: int, name: str, read: _Read, root: Path) -> models.Recording:
    main = read.channels[0]
    return models.Recording(
        dataset_id=dataset_id,
        name=name,
        origin=printable(read.entry.files[0].relative_to(root).as_posix()),
        digest=read.identity[1],
        kind=main.kind,
        sample_rate=main.rate,
        length=main.length,
        **{"patient": "", "source": "", "site": "", "fields": {}, "channels": [], "files": {}},
    )


def _free_name(session: Session, dataset_id: int, stem: str) -> str:
    """Number a stem that a different recording already has."""
    names = (f"{stem} ({number})" for number in count(2))
    return next(name for name in names if not catalog.recording_named(session, dataset_id, name))

"""Write a curated dataset that others can use, and that imports as the same dataset."""

import secrets
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcgcore.errors import FormatError
from pcgcore.evaluation.protocols import assign_folds, link_groups
from pcgcore.formats.annotations.table import Marks, table_text
from pcgcore.formats.audio import exact_wav_bytes
from pcgcore.formats.channels import kind_of
from pcgcore.formats.checksums import CHECKSUMS, file_digest
from pcgcore.formats.grouping import GROUPING, grouping_of
from pcgcore.formats.layouts.package import DESCRIPTION, Description
from pcgcore.formats.numeric import Signal
from pcgcore.formats.tables import csv_text
from pcgcore.formats.text import folded
from pcgcore.formats.wfdb_records import record_files
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.version import __version__
from pcgcore.workspace.annotations.exports import file_stems, marks_that_count
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.duplicates import overlapping_pairs
from pcgcore.workspace.datasets.label_policies import LATEST
from pcgcore.workspace.datasets.lookup import Dataset, all_recordings, get_dataset
from pcgcore.workspace.datasets.recordings import Recording


def package_dataset(
    workspace: Workspace,
    dataset: str,
    out: str | Path,
    *,
    format: str = "wav",
    folds: int = 5,
    pseudonyms: bool = False,
    labels_from: str = LATEST,
    progress: Progress = silent,
) -> Path:
    """Write recordings, a sheet with fixed folds, annotations, checksums and a card into the new folder `out`.

    With `pseudonyms`, the key to them is written beside the folder, not in it.
    """
    options = {"format": format, "folds": folds, "pseudonyms": pseudonyms, "labels_from": labels_from}
    return Path(
        perform(workspace, start_packaging(workspace, dataset, Path(out), options, background=False), work, progress)[
            "path"
        ]
    )


def start_packaging(
    workspace: Workspace, dataset: str, out: Path | None, options: dict[str, Any], *, background: bool = True
) -> Job:
    """With no `out`, it becomes a zip in the workspace's cache."""
    if options["format"] not in ("wav", "wfdb") or options["folds"] < 2:
        raise FormatError("A package's format is wav or wfdb, and it has 2 folds or more.")
    if out and (key_path(out).exists() or (out.exists() and (not out.is_dir() or any(out.iterdir())))):
        raise FormatError(f"{out}: it is not empty, or a key of that name lies beside it; choose a new folder.")
    name = get_dataset(workspace, dataset).name
    return submit(
        workspace,
        "package",
        f"Package {name}",
        options | {"dataset": name, "out": out and str(out.absolute())},
        background=background,
    )


def key_path(package: Path) -> Path:
    return package.absolute().with_name(f"{package.absolute().name.removesuffix('.zip')}-key.csv")


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    dataset, recordings = get_dataset(workspace, arguments["dataset"]), all_recordings(workspace, arguments["dataset"])
    out = Path(arguments["out"] or workspace.cache / "packages" / secrets.token_hex(8))
    marks = marks_that_count(workspace, dataset.name, recordings, arguments["labels_from"])
    pairs = overlapping_pairs(recordings, part_of(progress, 0, 0.3))
    labels = [own.values.pop("label", "") for own in marks]
    folds = assign_folds(labels, link_groups([one.patient for one in recordings], pairs), arguments["folds"])
    shown = _disguised(recordings, marks) if arguments["pseudonyms"] else recordings
    stems = file_stems(one.name for one in shown)
    rows: list[dict[str, str]] = []
    (out / "recordings").mkdir(parents=True, exist_ok=True)
    for at in np.argsort(stems).tolist():  # in the new names' order, so that neither rows nor file times undo them
        progress(0.3 + 0.7 * len(rows) / len(shown), "Writing recordings")
        files, one = dict(_files(stems[at], shown[at], arguments["format"])), shown[at]
        for name, content in files.items():
            (out / "recordings" / name).write_bytes(content)
        about = {
            "file": f"recordings/{next(iter(files))}",
            "label": labels[at],
            "patient": one.patient,
            "source": one.source,
            "site": one.site,
        }
        rows.append(
            about | {key: value for key, value in one.fields.items() if key not in about} | {"fold": str(folds[at] + 1)}
        )
    sheet = pd.DataFrame(rows).fillna("")
    texts = {
        "labels.csv": csv_text(list(sheet.columns), sheet.itertuples(index=False)),
        "annotations.csv": table_text(
            sorted(zip(stems, (one.rate for one in shown), marks, strict=True), key=lambda row: row[0])
        ),
        "README.md": _card(dataset, sheet, arguments, len(pairs)),
        DESCRIPTION: Description(
            synthetic=dataset.synthetic, credit=dataset.credit, labels=dataset.settings.labels
        ).model_dump_json(indent=2),
    }
    for name, text in texts.items():
        (out / name).write_bytes(text.encode("utf-8-sig" if name.endswith(".csv") and not text.isascii() else "utf-8"))
    written = sorted(path for path in out.rglob("*") if path.is_file() and path.name != CHECKSUMS)
    (out / CHECKSUMS).write_bytes(
        "".join(f"{file_digest(path)}  {path.relative_to(out).as_posix()}\n" for path in written).encode()
    )
    if arguments["pseudonyms"]:
        key = [(new.name, old.name, new.patient, old.patient) for new, old in zip(shown, recordings, strict=True)]
        key_path(out).write_text(
            csv_text(("pseudonym", "recording", "patient_pseudonym", "patient"), key), encoding="utf-8-sig"
        )
    if arguments["out"]:
        note_export(workspace, dataset.name, f"a package{', with pseudonyms' * arguments['pseudonyms']}")
        return {"path": str(out)}
    archive = shutil.make_archive(str(out), "zip", out)
    shutil.rmtree(out)
    return {"path": archive}


def _disguised(recordings: Sequence[Recording], marks: Sequence[Marks]) -> list[Recording]:
    """The order is secret, not seeded. Other columns and comments may name someone, so they are dropped."""
    shuffled = secrets.SystemRandom().sample
    known = sorted({one.patient for one in recordings} - {""})
    patients = {name: f"patient {number:05d}" for number, name in enumerate(shuffled(known, len(known)), 1)}
    for own in marks:
        own.values.pop("comment", None)
    numbers = shuffled(range(1, len(recordings) + 1), len(recordings))
    return [
        replace(
            one,
            name=f"recording_{number:06d}",
            patient=patients.get(one.patient, ""),
            fields={name: grouping_of(value) for name, value in one.fields.items() if folded(name) == GROUPING},
        )
        for one, number in zip(recordings, numbers, strict=True)
    ]


def _files(stem: str, recording: Recording, format: str) -> Iterator[tuple[str, bytes]]:
    """The main file comes first. WAV holds one heart sound, so any other channel goes in a WFDB record beside it."""
    signals = [
        Signal(
            one.name if kind_of(one.name) == one.kind else f"{one.kind.upper()} {one.name}",
            one.rate,
            recording.read(at),
        )
        for at, one in enumerate(recording.channels)
        if one.rate == recording.rate
    ]
    if format == "wav" and recording.kind == "pcg" and recording.rate == round(recording.rate):
        yield f"{stem}.wav", exact_wav_bytes(signals[0].samples, round(recording.rate))
        if len(signals) > 1:
            yield from record_files(stem, signals[1:], beside=f"{stem}.wav").items()
    else:
        yield from record_files(stem, signals).items()


def _card(dataset: Dataset, sheet: pd.DataFrame, arguments: dict[str, Any], pairs: int) -> str:
    counts = (
        sheet.replace({"label": {"": "(no label)"}})
        .groupby(["label", "source"])
        .agg(recordings=("file", "size"), patients=("patient", lambda ids: ids[ids != ""].nunique()))
    )
    lines = [
        f"# {dataset.title}",
        "For research, not diagnosis." + " These recordings are synthetic." * dataset.synthetic,
        f"{len(sheet):,} recordings, {dataset.seconds / 60:,.1f} minutes in all. Packaged by PCG Workbench "
        f"{__version__}.",
        "```\n" + counts.to_string().replace("```", "'''") + "\n```",
        f"Labels and marks: {arguments['labels_from']}. {dataset.credit}".strip(),
        f"`labels.csv` has {arguments['folds']} fixed folds, which keep each patient, and {pairs:,} pairs that "
        f"share audio, "
        f"together. {(sheet['patient'] == '').sum():,} recordings have no patient ID. `annotations.csv` counts "
        f"samples from 0, "
        f"and a span's end is exclusive. Check the files with `sha256sum -c {CHECKSUMS}`.",
        "Names are pseudonyms. The sound itself is unchanged, and may hold voices." if arguments["pseudonyms"] else "",
    ]
    return "\n\n".join(filter(None, lines)) + "\n"

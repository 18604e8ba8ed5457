"""Bring recordings into a dataset from a folder, a zip, one file or an upload."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from pcgcore.errors import FormatError
from pcgcore.formats.archives import safe_path, unpack_zip
from pcgcore.formats.layouts.detect import plan_import
from pcgcore.formats.layouts.plan import printable
from pcgcore.parallel import Progress, silent
from pcgcore.workspace.attaching import attach_annotations
from pcgcore.workspace.datasets import checked_name
from pcgcore.workspace.intake import ImportReport, store_plan
from pcgcore.workspace.jobs import Job, perform, submit
from pcgcore.workspace.store import Workspace, checked_author


def import_dataset(
    workspace: Workspace,
    path: str | Path,
    *,
    name: str,
    labels: str | Path | None = None,
    synthetic: bool = False,
    annotator: str = "",
    progress: Progress = silent,
) -> ImportReport:
    """Add recordings to the dataset `name`, which is created if need be. Importing again adds nothing twice.

    Annotation files without their recordings are attached to the dataset's, as the work of `annotator` if named.
    """
    job = start_import(
        workspace, path, name=name, labels=labels, synthetic=synthetic, annotator=annotator, background=False
    )
    return ImportReport(**perform(workspace, job, work, progress))


def start_import(
    workspace: Workspace,
    path: str | Path,
    *,
    name: str,
    labels: str | Path | None = None,
    synthetic: bool = False,
    annotator: str = "",
    background: bool = True,
) -> Job:
    paths = {key: Path(given).expanduser().absolute() for key, given in (("path", path), ("labels", labels)) if given}
    for given in paths.values():
        if not given.exists():
            raise FormatError(f"{given}: there is no such file or folder.")
    if "path" not in paths:
        raise FormatError("Give the folder or zip to import.")
    name = checked_name(name)
    arguments = {"name": name, "synthetic": synthetic, "annotator": annotator and checked_author(annotator)} | {
        key: str(given) for key, given in paths.items()
    }
    return submit(workspace, "import", f"Import into {name}", arguments, background=background)


def stage_uploads(workspace: Workspace, files: Iterable[tuple[str, IO[bytes]]]) -> Path:
    """Write uploaded files where a worker can import them. Its job removes them."""
    (workspace.path / "uploads").mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=workspace.path / "uploads"))
    for name, content in files:
        target = safe_path(folder, name)
        if target.exists():
            shutil.rmtree(folder)
            raise FormatError(f"{name}: two uploaded files have this name; upload their folder or a zip instead.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as copy:
            shutil.copyfileobj(content, copy)
    return folder


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    report = ImportReport(arguments["name"])
    labels = Path(arguments["labels"]) if "labels" in arguments else None
    progress(0.0, "Looking for recordings")
    with _opened(workspace, Path(arguments["path"]), report) as (path, shown):
        root = path if path.is_dir() else path.parent
        try:
            plan = plan_import(path, labels=labels)
        except FormatError as error:
            raise FormatError(_relative(str(error), root)) from error
        store_plan(workspace, plan, report, arguments["synthetic"], progress)
        attach_annotations(workspace, plan, report, arguments["annotator"])
    report.skipped = [_relative(line, root) for line in report.skipped]
    report.warnings = [_relative(line, root) for line in report.warnings]
    if not report.imported + report.already_there + report.annotated:
        why = (
            f"{len(report.skipped)} skipped, such as {report.skipped[0]}"
            if report.skipped
            else "it holds no recording."
        )
        raise FormatError(f"Nothing was imported from {shown}: {why}")
    return asdict(report)


@contextmanager
def _opened(workspace: Workspace, path: Path, report: ImportReport) -> Iterator[tuple[Path, str]]:
    """Give the folder or file to read, with any zip unpacked, and what to call it."""
    uploaded = path.parent == workspace.path / "uploads"
    workspace.cache.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=workspace.cache) as scratch:
        try:
            if uploaded:
                shutil.copytree(path, scratch, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.[zZ][iI][pP]"))
            archives = [file for file in (sorted(path.rglob("*")) if uploaded else [path]) if _is_zip(file)]
            for archive in archives:
                try:
                    report.skipped += unpack_zip(archive, Path(scratch, archive.stem if len(archives) > 1 else ""))
                except FormatError as error:
                    raise FormatError(_relative(str(error), path)) from error
            yield Path(scratch) if uploaded or archives else path, "the upload" if uploaded else str(path)
        except SystemExit:
            uploaded = False  # the next worker needs the files
            raise
        finally:
            if uploaded:
                shutil.rmtree(path, ignore_errors=True)


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def _relative(message: str, root: Path) -> str:
    return printable(message.replace(str(root / "_")[:-1], ""))

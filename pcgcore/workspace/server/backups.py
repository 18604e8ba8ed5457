"""Check a workspace, back it up, and restore it."""

import hashlib
import shutil
import tempfile
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, ValidationError
from sqlalchemy import URL

from db import catalog
from db.database import Database, DatabaseError
from pcgcore.errors import FormatError, StorageError, WorkspaceError
from pcgcore.formats.archives import safe_path
from pcgcore.formats.checksums import file_digest
from pcgcore.parallel.pool import Progress, silent
from pcgcore.version import __version__
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.location import DATABASE, database_url, workspace_path
from pcgcore.workspace.core.store import (
    PRIVATE,
    Workspace,
    access_of,
    claim_database,
    original_path,
    replacing,
    transaction,
)

_MANIFEST = "backup.json"


class _Manifest(BaseModel):
    format: Literal[1] = 1
    version: str
    files: dict[str, str]  # path within the workspace: SHA-256


def check(workspace: Workspace, *, progress: Progress = silent) -> list[str]:
    """Verify the database, every stored file's hash, and the saved models' checksums. Return what is wrong."""
    if workspace._signed_in:  # otherwise no query comes first: the database may be too damaged for one
        access_of(workspace).require(Right.ADMINISTER)
    if faults := workspace._database.faults():
        return faults
    wanted, found = _originals(workspace, workspace), {}
    for done, path in enumerate(wanted):
        progress(done / len(wanted), "Checking")
        if path.is_file():
            found[path] = file_digest(path)
    return _spoilt(wanted, found) + [
        f"{path}: this model is damaged." for path in _models(workspace) if not _whole(path)
    ]


def backup(workspace: Workspace, out: str | Path, *, progress: Progress = silent) -> list[str]:
    """Write the workspace as it is at one moment, without its cache, to a new zip. People can go on working.

    Return which of its files were missing or damaged already; the rest is saved all the same.
    """
    access_of(workspace).require(Right.ADMINISTER)
    if (out := Path(out).expanduser()).exists():
        raise WorkspaceError(f"{out}: it exists already; give the backup another name.")
    if not out.absolute().parent.is_dir():
        raise WorkspaceError(f"{out}: there is no folder {out.parent}.")
    # A workspace whose disk is full needs its backup most.
    with suppress(StorageError), transaction(workspace, write=True, right=Right.ADMINISTER) as session:
        note(session, "backup")
    with tempfile.TemporaryDirectory(dir=out.absolute().parent, prefix=".backup-") as scratch:
        try:
            workspace._database.copy_to(Path(scratch, DATABASE))
        except DatabaseError as error:
            raise StorageError(str(error)) from error
        with Workspace(scratch, database="") as moment:
            wanted = _originals(moment, workspace)
        paths = {path.relative_to(workspace.path).as_posix(): path for path in (*wanted, *_models(workspace))}
        paths[DATABASE], digests = Path(scratch, DATABASE), {}
        with replacing(out) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack:
            for done, (name, path) in enumerate(paths.items()):
                progress(done / len(paths), "Backing up")
                if path.is_file():
                    with path.open("rb") as source, pack.open(name, "w", force_zip64=True) as member:
                        digests[name] = _copy(source, member)
            pack.writestr(_MANIFEST, _Manifest(version=__version__, files=digests).model_dump_json())
    return _spoilt(wanted, {paths[name]: digest for name, digest in digests.items()})


def restore(
    file: str | Path, path: str | Path | None = None, *, database: str | None = None, progress: Progress = silent
) -> Path:
    """Unpack a backup as the workspace at `path`, which must be new or empty. It appears whole or not at all.

    With `database`, or `PCG_DATABASE_URL`, its rows go into that empty PostgreSQL database, whichever engine they
    came from.
    """
    target = workspace_path(path)
    if target.exists() and (target.is_file() or any(target.iterdir())):
        raise WorkspaceError(
            f"{target}: it is not empty, so it was left alone; restore into a new folder with --workspace."
        )
    url = database_url(target, database)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".restoring-") as scratch:
        _unpack(Path(file).expanduser(), unpacked := Path(scratch, "workspace"), progress)
        try:
            Workspace(unpacked, database="").close()
        except WorkspaceError as error:
            raise FormatError(str(error).replace(str(unpacked / DATABASE), str(file))) from error
        if url:
            _move_rows(unpacked, url)
        if target.exists():
            target.rmdir()
        unpacked.chmod(PRIVATE)
        unpacked.rename(target)
    return target


def _move_rows(folder: Path, url: URL) -> None:
    try:
        with closing(Database(folder / DATABASE, url, empty=True)) as target:
            if not target.is_empty():
                raise WorkspaceError(
                    f"{target.name}: it is not empty, so it was left alone; restore into a new database."
                )
        with closing(claim_database(folder, url)) as target, closing(Database(folder / DATABASE)) as source:
            target.fill_from(source)
    except DatabaseError as error:
        raise StorageError(str(error)) from error
    for path in folder.glob("*.sqlite*"):
        path.unlink()


def _unpack(file: Path, folder: Path, progress: Progress) -> None:
    try:
        with zipfile.ZipFile(file) as pack:
            digests = _Manifest.model_validate_json(pack.read(_MANIFEST)).files
            if (
                sum(pack.getinfo(name).file_size for name in {*digests, DATABASE})
                > shutil.disk_usage(folder.parent).free
            ):
                raise StorageError(f"{file}: the disk has too little room for it.")
            for done, (name, digest) in enumerate(digests.items()):
                progress(done / len(digests), "Restoring")
                with pack.open(name) as member, replacing(safe_path(folder, name)) as copy:
                    if _copy(member, copy) != digest:
                        raise FormatError(f"{file}: {name} in it is damaged, so nothing was restored.")
    except ValidationError as error:
        raise FormatError(f"{file}: not a backup that this version can read.") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError) as error:
        raise FormatError(f"{file}: it is damaged or no backup, so nothing was restored.") from error


def _originals(listed: Workspace, stored: Workspace) -> dict[Path, str]:
    """The files that one workspace's database names, where another keeps them, and what each was called."""
    with transaction(listed) as session:
        return {original_path(stored.originals, digest): name for digest, name in catalog.file_names(session).items()}


def _spoilt(wanted: dict[Path, str], found: dict[Path, str]) -> list[str]:
    return [
        f"{path}: the stored copy of {name} is {'damaged' if path in found else 'missing'}; import it again."
        for path, name in wanted.items()
        if found.get(path) != path.name
    ]


def _models(workspace: Workspace) -> list[Path]:
    return sorted(path for kind in ("npz", "pcgmodel") for path in (workspace.path / "models").glob(f"*.{kind}"))


def _whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as pack:
            return pack.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return False


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := source.read(2**20):
        digest.update(block)
        target.write(block)
    return digest.hexdigest()

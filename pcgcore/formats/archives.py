"""Zip archives, unpacked without leaving their folder."""

import errno
import shutil
import zipfile
import zlib
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.audio import AUDIO_SUFFIXES
from pcgcore.formats.limits import MOST_FILES, MOST_UNPACKED_BYTES

_SIGNALS = (*AUDIO_SUFFIXES, ".dat", ".edf", ".mat")


def safe_path(folder: Path, name: str) -> Path:
    """Return where a file that someone else named goes within `folder`."""
    parts = [part.replace(":", "_").replace("\0", "") for part in name.replace("\\", "/").split("/")]
    if ".." in parts or not any(part.strip(".") for part in parts):
        raise FormatError(f"{name}: the name points outside its folder.")
    return folder.joinpath(*parts)


def unpack_zip(archive: Path, folder: Path, *, names_only: bool = False) -> list[str]:
    """Unpack into `folder`, and return a sentence for each member that could not be.

    `names_only` leaves signals empty.
    """
    problems = []
    try:
        pack = zipfile.ZipFile(archive)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise FormatError(f"{archive}: not a readable zip archive.") from error
    with pack:
        members = [member for member in pack.infolist() if not member.filename.endswith(("/", "\\"))]
        size = sum(member.file_size for member in members)
        if len(members) > MOST_FILES or size > MOST_UNPACKED_BYTES:
            raise FormatError(
                f"{archive}: it holds over {MOST_FILES:,} files or {MOST_UNPACKED_BYTES // 10**9} GB; import it "
                f"in parts."
            )
        folder.mkdir(parents=True, exist_ok=True)
        if 2 * size > shutil.disk_usage(folder).free:  # unpacked, and again as the stored originals
            raise FormatError(f"{archive}: importing it needs {2 * size / 1e9:.1f} GB, and the disk has less free.")
        for member in members:
            try:
                _extract(
                    pack,
                    member,
                    safe_path(folder, _name(member)),
                    empty=names_only and member.filename.lower().endswith(_SIGNALS),
                )
            except FormatError as error:
                problems.append(str(error))
    return problems


def _name(member: zipfile.ZipInfo) -> str:
    """Many tools write UTF-8 names without saying so, and zipfile then reads them as code page 437."""
    try:
        return member.filename if member.flag_bits & 0x800 else member.filename.encode("cp437").decode("utf-8")
    except UnicodeError:
        return member.filename


def _extract(pack: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path, *, empty: bool) -> None:
    if member.flag_bits & 1:
        raise FormatError(f"{member.filename}: it is protected by a password.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with pack.open(member) as source, target.open("xb") as copy:
            if not empty:
                shutil.copyfileobj(source, copy)
    except (FileExistsError, NotADirectoryError) as error:
        raise FormatError(f"{member.filename}: the archive holds that name twice.") from error
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        raise FormatError(f"{member.filename}: it cannot be unpacked ({error.strerror}).") from error
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError) as error:
        target.unlink(missing_ok=True)
        raise FormatError(f"{member.filename}: it is damaged in the archive ({error}).") from error

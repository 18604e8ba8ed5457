"""Read one recording of an import, and keep its files. Every worker process loads this, so it imports little."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.files import read_annotations
from pcgcore.formats.channels import Channel, is_audio
from pcgcore.formats.decoding import decode_guarded
from pcgcore.formats.layouts.plan import Entry, ImportOptions, printable
from pcgcore.spans import Tiers
from pcgcore.workspace.core.store import keep_original


class Identity(NamedTuple):
    """The same name and audio are the same recording, in whatever folder or archive they come."""

    name: str
    digest: str  # of the main channel's file


@dataclass
class Incoming:
    """A recording whose files have been read and kept, but which is not in the database yet."""

    entry: Entry
    channels: list[Channel]
    digests: dict[str, str]  # by file name
    tiers: Tiers
    warnings: list[str]

    @property
    def identity(self) -> Identity:
        return Identity(self.entry.name, self.digests[self.channels[0].file])


def read_entry(entry: Entry, *, originals: Path, options: ImportOptions) -> Incoming | str:
    """Read and keep one recording's files, or return the reason why it must be skipped."""
    paths = {printable(path.name): path for path in entry.files}
    try:
        decoded = decode_guarded(paths, options.hints)
    except FormatError as error:
        return str(error)
    channels, warnings = decoded.channels, decoded.warnings
    main = channels[0]
    tiers: Tiers = {}
    for path in entry.annotations:
        try:
            marks = read_annotations(path, main.rate, main.length, warn=warnings.append, signal=place_in_record(main))
        except Exception as error:
            reason = str(error) if isinstance(error, FormatError) else f"{path}: it could not be decoded ({error})."
            warnings.append(f"{reason} The recording was imported without these marks.")
            continue
        for tier in tiers.keys() & marks.keys():
            warnings.append(f"{path}: its {tier} were taken in place of those in another file of the same name.")
        tiers |= marks
    digests = {printable(path.name): keep_original(originals, path) for path in entry.files}
    return Incoming(entry, channels, digests, tiers, warnings)


def place_in_record(channel: Channel) -> int:
    """Return a channel's position among a WFDB record's signals, where a sound file is the first."""
    return 0 if is_audio(channel.file) else channel.index

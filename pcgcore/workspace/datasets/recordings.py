"""One stored recording: its signals, and what is known about it."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy.orm import Session

from db import catalog, models
from db.annotations import FINAL, PERSON, REPEAT
from db.columns import LARGEST_ID
from pcgcore.arguments import checked
from pcgcore.errors import DamageError, WorkspaceError, cause_of
from pcgcore.formats.checksums import present_digest
from pcgcore.formats.signals.audio import LOSSY_SUFFIXES
from pcgcore.formats.signals.channels import (
    Channel,
    channel_blocks,
    channel_in_ranges,
    header_paths,
    read_channel,
)
from pcgcore.formats.signals.signal import FIRST_READER
from pcgcore.numerics.arrays import Samples
from pcgcore.numerics.long_signals import LONG, AnySignal
from pcgcore.workspace.core.access import access_in, open_dataset
from pcgcore.workspace.core.cache import cached_long
from pcgcore.workspace.core.store import Workspace, original_path, transaction
from pcgcore.workspace.datasets.settings import SITE, SOURCE, shown_when_blind
from pcgcore.workspace.datasets.tickets import redeem

AGAIN = " (again)"  # after the name of a repeat, where names are shown
_MOST_LEADS = 3


@dataclass(frozen=True)
class Recording:
    """A stored recording. It needs no database, so it can be sent to another process.

    Attributes
    ----------
    id : int
        Its number in the workspace, which is never used again.
    name : str
        Its name, which is unique within its dataset.
    patient, source, site : str
        The patient's ID, the device or clinic that it came from, and the place on the chest. Each is "" if unknown.
    fields : dict of str to str
        The other columns that were imported with it.
    channels : tuple of Channel
        Its signals, the main one first. Each has a `kind`, a `name`, a `rate` in Hz and a `length` in samples.
    kind : str
        What the main channel is: "pcg" (heart sound) or "ecg".
    rate : float
        The main channel's sample rate, in Hz. Spans count samples at this rate.
    length : int
        The main channel's number of samples.
    """

    id: int
    name: str
    patient: str
    source: str
    site: str
    fields: dict[str, str]
    channels: tuple[Channel, ...]
    _dataset_id: int
    _digest: str  # the SHA-256 of the main channel's file
    _files: dict[str, Path]  # the stored copies, by their original names
    _cache: Path  # the workspace's cache folder
    _ticket: int = 0  # if the editor asked for it by one; see tickets.py

    @property
    def _number(self) -> int:
        """What the editor knows it by."""
        return self._ticket or self.id

    @property
    def _is_repeat(self) -> bool:
        """Whether it was opened for its reader's second reading."""
        return redeem(self._ticket)[1]

    @property
    def rate(self) -> float:
        """The main channel's sample rate, in Hz."""
        return self.channels[0].rate

    @property
    def length(self) -> int:
        """The main channel's number of samples."""
        return self.channels[0].length

    @property
    def kind(self) -> str:
        """What the main channel is: "pcg" or "ecg"."""
        return self.channels[0].kind

    @checked
    def read(self, channel: int = 0) -> Samples:
        """Read one channel.

        Parameters
        ----------
        channel : int, default 0
            Its position in `channels`. The first is the main one.

        Returns
        -------
        numpy.ndarray, shape (n_samples,)
            The samples, at that channel's own rate.

        Raises
        ------
        PcgError
            If the stored file is missing, is damaged or cannot be read.
        """
        return read_channel(self.channels[channel], sound_files(self))

    def signals(self) -> list[Samples]:
        """Return what is analysed, as arrays at `rate`: the heart sound alone, or an ECG's leads."""
        return self.leads() if self.kind == "ecg" else [self.read()]

    def leads(self) -> list[Samples]:
        """Return up to three ECG channels that are sampled at `rate`, the main one first."""
        return [self.read(position) for position in _lead_positions(self)]


Reader = Callable[[Recording], list[AnySignal]]


def open_signal(recording: Recording, position: int = 0) -> AnySignal:
    """As `Recording.read`, but a long channel stays on disk, and is read in ranges. Our own code reads through this."""
    channel = recording.channels[position]
    if channel.length <= LONG:
        return recording.read(position)
    files = sound_files(recording)
    in_ranges = channel_in_ranges(channel, files)
    if in_ranges is not None:
        return in_ranges

    def blocks() -> Iterator[Samples]:
        return channel_blocks(channel, files)

    is_lossy = channel.file.lower().endswith(LOSSY_SUFFIXES)  # their decoders work in single precision
    return cached_long(recording._cache, recording._digest, f"decoded {channel}", blocks, "<f4" if is_lossy else "<f8")


def open_signals(recording: Recording) -> list[AnySignal]:
    """As `Recording.signals`, with each from `open_signal`."""
    positions = _lead_positions(recording) if recording.kind == "ecg" else [0]
    return [open_signal(recording, position) for position in positions]


def reading_once() -> Reader:
    """Return an `open_signals` for one recording, which keeps what it has read."""
    signals: list[AnySignal] = []

    def read(recording: Recording) -> list[AnySignal]:
        if not signals:
            signals.extend(open_signals(recording))
        return signals

    return read


def _lead_positions(recording: Recording) -> list[int]:
    is_lead = [channel.kind == "ecg" and channel.rate == recording.rate for channel in recording.channels]
    return [position for position, is_one in enumerate(is_lead) if is_one][:_MOST_LEADS]


def sound_files(recording: Recording) -> dict[str, Path]:
    """Return a recording's stored files by their names, or raise DamageError if one is not what was imported."""
    for path in recording._files.values():
        _require_sound(recording, path)
    return recording._files


def with_sound_headers(recording: Recording) -> dict[str, Path]:
    """As `sound_files`, for work that reads only the WFDB headers among them."""
    for path in header_paths(recording._files):
        _require_sound(recording, path)
    return recording._files


def _require_sound(recording: Recording, path: Path) -> None:
    try:
        if present_digest(path) == path.name:
            return
        state = "damaged"
    except FileNotFoundError:
        state = "missing"
    except OSError as error:
        state = f"unreadable ({cause_of(error)})"
    raise DamageError(f"{path}: the stored file of {recording.name} is {state}; import that one file again.")


def _channels_of(workspace: Workspace, row: models.Recording) -> tuple[Channel, ...]:
    """Damage can leave JSON that still parses. But the row's other columns say some of the same things."""
    with suppress(TypeError, KeyError, IndexError, AttributeError):
        channels = tuple(Channel(**channel) for channel in row.channels)
        main = channels[0]
        same_file = row.files[main.file] == row.digest and all(channel.file in row.files for channel in channels)
        # When the first release imported a file again, it did not bring the row's length up to date.
        same_length = main.length == row.length or main.reader == FIRST_READER
        if same_file and same_length and (main.kind, main.rate) == (row.kind, row.sample_rate):
            return channels
    raise DamageError(
        f"{workspace._database.name}: row {row.id} of recordings is damaged; restore a backup into another folder."
    )


def from_row(workspace: Workspace, row: models.Recording) -> Recording:
    """Return a stored recording as it is, whatever blind mode would hide."""
    return Recording(
        id=row.id,
        name=row.name,
        patient=row.patient,
        source=row.source,
        site=row.site,
        fields=row.fields,
        channels=_channels_of(workspace, row),
        _dataset_id=row.dataset_id,
        _digest=row.digest,
        _files={name: original_path(workspace.originals, digest) for name, digest in row.files.items()},
        _cache=workspace.cache,
    )


def recordings_by_id(workspace: Workspace, ids: list[int]) -> list[Recording]:
    """Return the recordings in the order of `ids`, disguised where the account is confined to the blind view."""
    with transaction(workspace) as session:
        access = access_in(session)
        rows = catalog.recordings_by_id(session, [number for number in ids if 0 <= number <= LARGEST_ID])
        missing = [number for number in ids if number not in rows or not access.sees([rows[number].dataset_id])]
        if missing:
            raise WorkspaceError(
                f"There is no recording number {min(missing)} in this workspace. It may have been erased."
            )
        datasets = [open_dataset(session, dataset_id) for dataset_id in {row.dataset_id for row in rows.values()}]
        allowed = {one.id: shown_when_blind(one) for one in datasets if access.is_confined_to_blind_view(one)}
    recordings = []
    for number in ids:
        recording = from_row(workspace, rows[number])
        if recording._dataset_id in allowed:
            recording = disguised(recording, allowed[recording._dataset_id])
        recordings.append(recording)
    return recordings


def recording_by_id(workspace: Workspace, number: int) -> Recording:
    """Return one recording, as `recordings_by_id` does."""
    return recordings_by_id(workspace, [number])[0]


def alias(number: int) -> str:
    """Return the name under which blind mode shows the recording with this ID or ticket.

    Sorting by it also shuffles the recordings, whose own order may follow their classes.
    """
    recording_id, is_repeat = redeem(number)
    return f"case {hashlib.sha256(str(number if is_repeat else recording_id).encode()).hexdigest()[:10]}"


def disguised(recording: Recording, allowed: Collection[str] = ()) -> Recording:
    """Return a copy under its alias, with only the `allowed` columns. Any other may give its label away."""
    headings = set(allowed) - {SITE, SOURCE}  # those two do not let in an imported column of the same name
    return replace(
        recording,
        name=alias(recording._number),
        patient="",
        source=recording.source if SOURCE in allowed else "",
        site=recording.site if SITE in allowed else "",
        fields={heading: value for heading, value in recording.fields.items() if heading in headings},
    )


def kind_of_work(recording: Recording, final: bool) -> str:
    """Return the kind of author under which edits of a recording are stored, as it was opened."""
    if final:
        return FINAL
    return REPEAT if recording._is_repeat else PERSON


def dataset_holding(session: Session, recording: Recording, *, unblinded: bool = False) -> models.Dataset:
    """Return a recording's dataset, with the checks of `open_dataset`."""
    row = session.get(models.Recording, recording.id)
    if row is None:
        raise WorkspaceError(f"The recording {recording.name!r} is no longer in the workspace.")
    return open_dataset(session, row.dataset_id, unblinded=unblinded)

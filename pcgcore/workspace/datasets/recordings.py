"""One stored recording: its signals and its automatic marks."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy.orm import Session

from db import catalog, models
from pcgcore.errors import WorkspaceError
from pcgcore.formats.channels import Channel, read_channel
from pcgcore.numerics.arrays import Samples
from pcgcore.workspace.core.access import access_in, open_dataset
from pcgcore.workspace.core.store import Workspace, original_path, transaction


@dataclass(frozen=True)
class Recording:
    """It needs no database, so it can be sent to another process. Spans count samples at `rate`."""

    id: int
    name: str
    patient: str
    source: str
    site: str
    fields: dict[str, str]
    channels: tuple[Channel, ...]
    _dataset_id: int
    _digest: str
    _files: dict[str, Path]
    _cache: Path

    @property
    def rate(self) -> float:
        return self.channels[0].rate

    @property
    def length(self) -> int:
        return self.channels[0].length

    @property
    def kind(self) -> str:
        return self.channels[0].kind

    def read(self, channel: int = 0) -> Samples:
        """Return a channel's samples, at that channel's own rate."""
        if not self._files[self.channels[channel].file].exists():
            raise WorkspaceError(f"The stored file of {self.name} is missing from the workspace; import it again.")
        return read_channel(self.channels[channel], self._files)

    def signals(self) -> list[Samples]:
        """Return what is analysed: the heart sound alone, or an ECG's leads."""
        return self.leads() if self.kind == "ecg" else [self.read()]

    def leads(self) -> list[Samples]:
        """Return up to three ECG channels, the main one first."""
        return [
            self.read(at)
            for at in [at for at, one in enumerate(self.channels) if (one.kind, one.rate) == ("ecg", self.rate)][:3]
        ]


def from_row(workspace: Workspace, row: models.Recording) -> Recording:
    files = {name: original_path(workspace.originals, digest) for name, digest in row.files.items()}
    channels = tuple(Channel(**channel) for channel in row.channels)
    about = (row.patient, row.source, row.site, row.fields)
    return Recording(row.id, row.name, *about, channels, row.dataset_id, row.digest, files, workspace.cache)


def recordings_by_id(workspace: Workspace, ids: list[int]) -> list[Recording]:
    with transaction(workspace) as session:
        access, rows = access_in(session), catalog.recordings_by_id(session, [one for one in ids if 0 <= one < 2**31])
        if missing := [one for one in ids if one not in rows or not access.sees([rows[one].dataset_id])]:
            raise WorkspaceError(f"There is no recording number {min(missing)} in this workspace.")
        datasets = {row.dataset_id for row in rows.values()}
        blind = {number for number in datasets if access.is_blinded(open_dataset(session, number))}
    found = (from_row(workspace, rows[number]) for number in ids)
    return [disguised(one) if one._dataset_id in blind else one for one in found]


def alias(number: int) -> str:
    """Sorting by it also shuffles the recordings, whose own order may follow their classes."""
    return f"case {hashlib.sha256(str(number).encode()).hexdigest()[:10]}"


def disguised(recording: Recording) -> Recording:
    return replace(recording, name=alias(recording.id), patient="", source="", fields={})


def dataset_holding(session: Session, recording: Recording, *, unblinded: bool = False) -> models.Dataset:
    if (row := session.get(models.Recording, recording.id)) is None:
        raise WorkspaceError(f"The recording {recording.name!r} is no longer in the workspace.")
    return open_dataset(session, row.dataset_id, unblinded=unblinded)


def recording_by_id(workspace: Workspace, number: int) -> Recording:
    return recordings_by_id(workspace, [number])[0]

"""One file's signals, read without a workspace."""

from dataclasses import dataclass
from pathlib import Path

from pcgcore.formats.annotations.files import READERS
from pcgcore.formats.audio import read_audio
from pcgcore.formats.channels import find_channels, is_audio, read_channel
from pcgcore.formats.numeric import NUMERIC_SUFFIXES
from pcgcore.formats.wfdb_records import read_header
from pcgcore.numerics.arrays import Samples


@dataclass(frozen=True)
class Loose:
    kind: str  # "pcg" or "ecg"
    signals: list[Samples]  # the heart sound alone, or up to three leads
    rate: float


def read_loose(path: Path) -> Loose:
    if path.suffix.lower() in (".hea", ".dat"):
        header = path.with_suffix(".hea") if path.suffix.lower() == ".dat" else path
        files = {name: path.parent / name for name in read_header(header).files if (path.parent / name).exists()}
        if sound := next(filter(is_audio, files), None):
            return read_loose(files[sound])
        files = {header.name: header} | files
    elif path.suffix.lower() in NUMERIC_SUFFIXES:
        files = {path.name: path}
    else:
        samples, rate = read_audio(path)
        return Loose("pcg", [samples], rate)
    channels, _ = find_channels(files)
    wanted = [one for one in channels if one.rate == channels[0].rate][: 3 if channels[0].kind == "ecg" else 1]
    return Loose(wanted[0].kind, [read_channel(channel, files) for channel in wanted], wanted[0].rate)


def main_files(names: list[str]) -> list[str]:
    """Return one file for each recording, passing over the annotations and WFDB's other files beside it."""
    sounds = {Path(name).stem for name in names if is_audio(name)}
    kept = []
    for name in names:
        stem, suffix = Path(name).stem, Path(name).suffix.lower()
        if suffix not in (".dat", *READERS) and not (suffix == ".hea" and stem in sounds):
            kept.append(name)
    return kept

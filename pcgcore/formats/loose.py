"""The signals of a recording that belongs to no dataset, such as a file given to `pcg predict`."""

from dataclasses import dataclass
from pathlib import Path

from pcgcore.formats.annotations.files import READERS
from pcgcore.formats.audio import read_audio
from pcgcore.formats.channels import find_channels, is_audio, read_channel
from pcgcore.formats.numeric import NUMERIC_SUFFIXES
from pcgcore.formats.wfdb_records import files_of_record, read_header
from pcgcore.numerics.arrays import Samples

_MOST_LEADS = 3


@dataclass(frozen=True)
class Loose:
    """A recording that was read straight from its file."""

    kind: str  # "pcg" or "ecg"
    signals: list[Samples]  # the heart sound alone, or up to three leads; each is (n_samples,)
    rate: float  # Hz


def read_loose(path: Path) -> Loose:
    """Return the recording in a sound, EDF, MATLAB or CSV file, or in the WFDB record of a `.hea` or `.dat` file."""
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return _read_wfdb_record(path)
    if suffix == ".dat":
        return _read_wfdb_record(path.with_suffix(".hea"))
    if suffix in NUMERIC_SUFFIXES:
        return _read_main_channels({path.name: path})
    return _read_sound(path)


def ecg_beside(path: Path) -> Loose | None:
    """Return the ECG lead that was recorded with a file's heart sound, or None if there is none.

    It is in the same file, or in the WFDB record of the same name, as in source a of PhysioNet 2016.
    """
    if path.suffix.lower() in NUMERIC_SUFFIXES:
        files = {path.name: path}
    else:
        header_path = path if path.suffix.lower() == ".hea" else path.with_suffix(".hea")
        if not header_path.exists():
            return None
        listed = [header_path.parent / name for name in read_header(header_path).files]
        if is_audio(path.name) and path not in listed:
            return None
        sounds = [file for file in listed if is_audio(file.name)]
        files = {file.name: file for file in (*sounds, header_path, *listed) if file.exists()}
    channels, _ = find_channels(files)
    lead = next((channel for channel in channels if channel.kind == "ecg"), None)
    return Loose("ecg", [read_channel(lead, files)], lead.rate) if lead else None


def main_files(names: list[str]) -> list[str]:
    """Return one file for each recording, passing over the annotations and WFDB's other files beside it."""
    sound_stems = {Path(name).stem for name in names if is_audio(name)}
    stems = [Path(name).stem for name in names]
    kept = []
    for name in names:
        suffix = Path(name).suffix.lower()
        is_companion = suffix == ".dat" or (
            suffix in READERS and (suffix not in NUMERIC_SUFFIXES or stems.count(Path(name).stem) > 1)
        )
        is_header_of_sound = suffix == ".hea" and Path(name).stem in sound_stems
        if not is_companion and not is_header_of_sound:
            kept.append(name)
    return kept


def _read_sound(path: Path) -> Loose:
    samples, rate = read_audio(path)
    return Loose("pcg", [samples], rate)


def _read_wfdb_record(header_path: Path) -> Loose:
    """Return the record's heart sound if it lists a sound file, and else its main channels."""
    files = {header_path.name: header_path}
    for name in files_of_record(header_path):
        path = header_path.parent / name
        if not path.exists():
            continue
        if is_audio(name):
            return _read_sound(path)
        files[name] = path
    return _read_main_channels(files)


def _read_main_channels(files: dict[str, Path]) -> Loose:
    channels, _ = find_channels(files)
    main = channels[0]
    at_main_rate = [channel for channel in channels if channel.rate == main.rate]
    wanted = at_main_rate[:_MOST_LEADS] if main.kind == "ecg" else [main]
    return Loose(main.kind, [read_channel(channel, files) for channel in wanted], main.rate)

"""The signals of a recording that belongs to no dataset, such as a file given to `pcg predict`."""

from dataclasses import dataclass
from pathlib import Path

from pcgcore.errors import FormatError
from pcgcore.formats.annotations.files import READERS
from pcgcore.formats.channels import is_audio
from pcgcore.formats.decoding import decode_guarded
from pcgcore.formats.guesses import NO_HINTS, Hints
from pcgcore.formats.numeric import NUMERIC_SUFFIXES
from pcgcore.formats.text import unopenable
from pcgcore.formats.wfdb_records import files_of_record
from pcgcore.numerics.long_signals import AnySignal

_MOST_LEADS = 3


@dataclass(frozen=True)
class Loose:
    """A recording that was read straight from its file."""

    kind: str  # "pcg" or "ecg"
    signals: list[AnySignal]  # the heart sound alone, or up to three leads; each is (n_samples,)
    rate: float  # Hz
    warnings: tuple[str, ...] = ()  # those that an import would give
    ecg: "Loose | None" = None  # the lead that was recorded with a heart sound, if it was asked for


def read_loose(path: Path, hints: Hints = NO_HINTS, *, with_ecg: bool = False) -> Loose:
    """Return the recording in a sound, EDF, MATLAB or text file, or in the WFDB record of a `.hea` or `.dat` file.

    With `with_ecg`, a sound file's WFDB record is read too, as source a of PhysioNet 2016 keeps its ECG there.
    """
    files = _files_of(path, with_ecg=with_ecg)
    decoded = decode_guarded({file.name: file for file in files}, hints, seconds=None)
    main = decoded.channels[0]
    pairs = zip(decoded.channels, decoded.samples, strict=True)
    leads = [(channel.rate, samples) for channel, samples in pairs if channel.kind == "ecg"]
    warnings = tuple(decoded.warnings)
    if main.kind == "ecg":
        return Loose(
            "ecg", [samples for rate, samples in leads if rate == main.rate][:_MOST_LEADS], main.rate, warnings
        )
    ecg = Loose("ecg", [leads[0][1]], leads[0][0]) if leads and with_ecg else None
    return Loose("pcg", decoded.samples[:1], main.rate, warnings, ecg)


def _files_of(path: Path, *, with_ecg: bool) -> list[Path]:
    """Return a recording's files as an import lists them: a sound file first, and else the header."""
    is_record = path.suffix.lower() in (".hea", ".dat")
    if not is_record and not (with_ecg and is_audio(path.name)):
        return [path]
    header = path if path.suffix.lower() == ".hea" else path.with_suffix(".HEA" if path.suffix.isupper() else ".hea")
    try:
        listed = [_in_any_case(header.parent, name) for name in files_of_record(header)]
    except (FormatError, OSError) as error:
        if not is_record:
            return [path]
        raise unopenable(header, error) if isinstance(error, OSError) else error from None
    present = [file for file in listed if file.exists()]
    sounds = [file for file in present if is_audio(file.name) and (is_record or file == path)]
    if not is_record and not sounds:
        return [path]
    return [*sounds[:1], header, *(file for file in present if not is_audio(file.name))]


def _in_any_case(folder: Path, name: str) -> Path:
    if (folder / name).exists():
        return folder / name
    return next((file for file in folder.iterdir() if file.name.casefold() == name.casefold()), folder / name)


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

"""A recording's channels, whatever files hold them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats import first_release
from pcgcore.formats.audio import AUDIO_SUFFIXES, read_sound
from pcgcore.formats.limits import LEAST_RATE
from pcgcore.formats.numeric import NUMERIC_SUFFIXES, read_numeric
from pcgcore.formats.signals import OTHER, Signal, unwarned
from pcgcore.formats.wfdb_records import Header, read_header, read_segments, read_signal_file
from pcgcore.numerics.arrays import Samples

FIRST_READER = 1
READER = 2  # Raise it whenever a file gives other samples, and keep the earlier reading for what is stored.
_LEAD_II_NAMES = ("MLII", "II")


@dataclass(frozen=True)
class Channel:
    """One signal of a recording, and where it is kept.

    Attributes
    ----------
    kind : {"pcg", "ecg"}
        Whether it is a heart sound or an ECG lead.
    name : str
        Its name in the file, such as "MLII", or else one made from its kind, such as "PCG" or "ECG 2".
    rate : float
        The sample rate in Hz.
    length : int
        The number of samples.
    file : str
        The name of the recording's file that holds it.
    index : int
        Its position among the signals in that file, counted from 0.
    reader : int
        The version of the code that imported it, and that goes on reading it.
    """

    kind: str
    name: str
    rate: float
    length: int
    file: str
    index: int = 0
    reader: int = FIRST_READER


def find_channels(
    files: Mapping[str, Path], *, rate: float | None = None, signal: str = ""
) -> tuple[list[Channel], list[str]]:
    """Read a recording's files, given by name. Return its channels, the main one first, and any warnings.

    The first file must be readable. Trouble with a companion, such as an ECG beside a sound, is a warning. `rate`
    (in Hz) and `signal` ("pcg" or "ecg") stand in for what a file of plain numbers does not say.
    """
    main_file = next(iter(files))
    main_path = files[main_file]
    main_kind = signal or "pcg"
    channels: list[Channel] = []
    warnings: list[str] = []
    if is_audio(main_file):
        samples, sound_rate = read_sound(main_path, warnings.append)
        channels.append(Channel(main_kind, main_kind.upper(), sound_rate, len(samples), main_file, reader=READER))
    elif main_file.lower().endswith(NUMERIC_SUFFIXES):
        signals = read_numeric(main_file, main_path, rate, warnings.append)
        is_biopotential = any(one.name.startswith("EXG") for one in signals)  # as OpenBCI calls its channels
        assumed_kind = signal or ("ecg" if is_biopotential else "pcg")
        channels += _as_channels(signals, main_file, main_path, assumed_kind, warnings)

    try:
        for header_path in _header_paths(files):
            header = read_header(header_path)
            if header.segments:
                first_file = next((name for name in files if not name.lower().endswith(".hea")), main_file)
                channels += _as_channels(read_segments(header, files), first_file, main_path, signal or "ecg", warnings)
                break  # the other headers are its segments'
            for file in _signal_files(header, files):
                signals = read_signal_file(header, file, files[file])
                # Beside a channel that is known, a signal whose name says nothing is left out.
                assumed_kind = "" if channels else (signal or "ecg")
                channels += _as_channels(signals, file, files[file], assumed_kind, warnings)
    except FormatError as error:
        if not channels:
            raise
        warnings.append(str(error))

    if not channels:
        raise FormatError(f"{main_path}: it has no heart-sound or ECG signal, or its signal file is missing.")
    return sorted(channels, key=_sound_first_then_lead_ii), warnings


def read_channel(channel: Channel, files: Mapping[str, Path]) -> Samples:
    """Return a channel's samples, as (n_samples,) at its own rate. `files` are its recording's, by name."""
    path = files[channel.file]
    is_old = channel.reader == FIRST_READER
    if is_audio(channel.file):
        samples, _ = read_sound(path, unwarned, as_first_release=is_old)
        return samples
    header_paths = _header_paths(files)
    if header_paths:
        # A multi-segment record has its segments' headers beside its own.
        headers = [read_header(header_path) for header_path in header_paths]
        header = next((header for header in headers if header.segments), headers[0])
        if header.segments:
            signals = read_segments(header, files)
        else:
            signals = read_signal_file(header, channel.file, path, as_first_release=is_old)
    elif is_old:
        signals = first_release.read_numeric(channel.file, path, channel.rate)
    else:
        signals = read_numeric(channel.file, path, channel.rate)
    return np.ascontiguousarray(signals[channel.index].samples)


def is_audio(name: str) -> bool:
    """Return whether a file's name has the extension of a sound file."""
    return name.lower().endswith(AUDIO_SUFFIXES)


def _header_paths(files: Mapping[str, Path]) -> list[Path]:
    return [path for name, path in files.items() if name.lower().endswith(".hea")]


def _signal_files(header: Header, files: Mapping[str, Path]) -> list[str]:
    """Return the names of the files that the header lists. A sound file is left out, as it is read by itself."""
    listed = {name.casefold() for name in header.files}
    return [name for name in files if name.casefold() in listed and not is_audio(name)]


def _sound_first_then_lead_ii(channel: Channel) -> tuple[bool, bool]:
    return channel.kind != "pcg", channel.name not in _LEAD_II_NAMES


def _as_channels(signals: list[Signal], file: str, path: Path, assumed_kind: str, warnings: list[str]) -> list[Channel]:
    """Keep the heart sounds and ECGs. If no name says what it is, the unknown ones are of the `assumed_kind`."""
    kinds = [signal.kind if signal.rate >= LEAST_RATE else OTHER for signal in signals]
    if "pcg" not in kinds and "ecg" not in kinds and assumed_kind:
        if kinds.count("") > 1:
            noun = "heart sound" if assumed_kind == "pcg" else "ECG"
            warnings.append(f"{path}: its signals' names do not say what they are, so they were taken as {noun}.")
        kinds = [kind or assumed_kind for kind in kinds]

    channels = []
    others = []
    for index, (kind, signal) in enumerate(zip(kinds, signals, strict=True)):
        if kind in ("pcg", "ecg"):
            name = signal.name or f"{kind.upper()} {index + 1}"
            channels.append(Channel(kind, name, signal.rate, len(signal.samples), file, index, READER))
        else:
            others.append(signal.name or f"signal {index + 1}")
    if others:
        warnings.append(f"{path}: these are neither a heart sound nor an ECG, and are not shown: {', '.join(others)}.")
    return channels

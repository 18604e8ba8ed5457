"""A recording's channels, whatever files hold them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.audio import AUDIO_SUFFIXES, read_audio
from pcgcore.formats.numeric import NUMERIC_SUFFIXES, Signal, read_numeric
from pcgcore.formats.wfdb_records import Header, read_header, read_signal_file
from pcgcore.numerics.arrays import Samples

_SOUND_NAME = re.compile(r"pcg|phono|sound|audio|steth", re.IGNORECASE)
_LEAD_NAME = re.compile(r".*(ecg|ekg|lead).*|(ml)?i{1,3}|av[rlf]|(m|mcl)?v[1-6]|v|mcl\d", re.IGNORECASE)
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
    """

    kind: str
    name: str
    rate: float
    length: int
    file: str
    index: int = 0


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
        samples, sound_rate = read_audio(main_path, warn=warnings.append)
        channels.append(Channel(main_kind, main_kind.upper(), sound_rate, len(samples), main_file))
    elif main_file.lower().endswith(NUMERIC_SUFFIXES):
        signals = read_numeric(main_file, main_path, rate)
        channels += _as_channels(signals, main_file, main_path, main_kind, warnings)

    try:
        for header_path in _header_paths(files):
            header = read_header(header_path)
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
    if is_audio(channel.file):
        samples, _ = read_audio(path)
        return samples
    header_paths = _header_paths(files)
    if header_paths:
        signals = read_signal_file(read_header(header_paths[0]), channel.file, path)
    else:
        signals = read_numeric(channel.file, path, channel.rate)
    return np.ascontiguousarray(signals[channel.index].samples)


def kind_of(name: str) -> str:
    """Return what a signal's name says that it is: "pcg", "ecg", or "" if it does not say."""
    if _SOUND_NAME.search(name):
        return "pcg"
    if _LEAD_NAME.fullmatch(name):
        return "ecg"
    return ""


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
    """Keep the signals whose names say what they are. If none does, all are taken to be of the `assumed_kind`."""
    kinds = [kind_of(signal.name) for signal in signals]
    if not any(kinds) and assumed_kind:
        kinds = [assumed_kind for _ in signals]
        if len(signals) > 1:
            noun = "heart sound" if assumed_kind == "pcg" else "ECG"
            warnings.append(f"{path}: its signals' names do not say what they are, so they were taken as {noun}.")

    channels = []
    for index, (kind, signal) in enumerate(zip(kinds, signals, strict=True)):
        if kind:
            name = signal.name or f"{kind.upper()} {index + 1}"
            channels.append(Channel(kind, name, signal.rate, len(signal.samples), file, index))
    return channels

"""A recording's channels, whatever files hold them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.arrays import Samples
from pcgcore.errors import FormatError
from pcgcore.formats.audio import AUDIO_SUFFIXES, read_audio
from pcgcore.formats.wfdb_records import read_header, read_signal_file

_SOUND = re.compile(r"pcg|phono|sound|audio|steth", re.IGNORECASE)
_LEAD = re.compile(r".*(ecg|ekg|lead).*|(ml)?i{1,3}|av[rlf]|(m|mcl)?v[1-6]?|mcl\d|signal \d+", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    kind: str  # "pcg" or "ecg"
    name: str
    rate: float
    length: int
    file: str
    index: int = 0  # among the signals in `file`


def find_channels(files: Mapping[str, Path]) -> tuple[list[Channel], list[str]]:
    """Read a recording's files, given by name. Return its channels, the main one first, and any warnings.

    The first file must be readable. Trouble with a companion, such as an ECG beside a sound, is a warning.
    """
    main = next(iter(files))
    channels, warnings = [], []
    if is_audio(main):
        samples, rate = read_audio(files[main])
        channels.append(Channel("pcg", "PCG", rate, len(samples), main))
    try:
        channels += _wfdb_channels(files)
    except FormatError as error:
        if not channels:
            raise
        warnings.append(str(error))
    if not channels:
        raise FormatError(f"{files[main]}: it has no heart-sound or ECG signal, or its signal file is missing.")
    return sorted(channels, key=lambda channel: (channel.kind != "pcg", channel.name not in ("MLII", "II"))), warnings


def read_channel(channel: Channel, files: Mapping[str, Path]) -> Samples:
    if is_audio(channel.file):
        return read_audio(files[channel.file])[0]
    header = read_header(next(path for name, path in files.items() if _is_header(name)))
    return np.ascontiguousarray(read_signal_file(header, channel.file, files[channel.file])[0][:, channel.index])


def is_audio(name: str) -> bool:
    return name.lower().endswith(AUDIO_SUFFIXES)


def _is_header(name: str) -> bool:
    return name.lower().endswith(".hea")


def _wfdb_channels(files: Mapping[str, Path]) -> list[Channel]:
    channels = []
    for header in (read_header(path) for name, path in files.items() if _is_header(name)):
        for file in (name for name in header.files if name in files and not is_audio(name)):
            signals, rate, names = read_signal_file(header, file, files[file])
            for index, name in enumerate(names):
                if kind := "pcg" if _SOUND.search(name) else "ecg" if _LEAD.fullmatch(name) else "":
                    channels.append(Channel(kind, name, rate, len(signals), file, index))
    return channels

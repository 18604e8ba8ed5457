"""A recording's channels, whatever files hold them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.audio import AUDIO_SUFFIXES, read_audio
from pcgcore.formats.numeric import NUMERIC_SUFFIXES, Signal, read_numeric
from pcgcore.formats.wfdb_records import read_header, read_signal_file
from pcgcore.numerics.arrays import Samples

_SOUND = re.compile(r"pcg|phono|sound|audio|steth", re.IGNORECASE)
_LEAD = re.compile(r".*(ecg|ekg|lead).*|(ml)?i{1,3}|av[rlf]|(m|mcl)?v[1-6]|v|mcl\d", re.IGNORECASE)


@dataclass(frozen=True)
class Channel:
    kind: str  # "pcg" or "ecg"
    name: str
    rate: float
    length: int
    file: str
    index: int = 0  # among the signals in `file`


def find_channels(
    files: Mapping[str, Path], *, rate: float | None = None, signal: str = ""
) -> tuple[list[Channel], list[str]]:
    """Read a recording's files, given by name. Return its channels, the main one first, and any warnings.

    The first file must be readable. Trouble with a companion, such as an ECG beside a sound, is a warning. `rate`
    and `signal` ("pcg" or "ecg") stand in for what a file of plain numbers does not say.
    """
    main = next(iter(files))
    channels: list[Channel] = []
    warnings: list[str] = []
    if is_audio(main):
        samples, own_rate = read_audio(files[main], warn=warnings.append)
        channels.append(Channel(signal or "pcg", (signal or "pcg").upper(), own_rate, len(samples), main))
    elif main.lower().endswith(NUMERIC_SUFFIXES):
        channels = _named(read_numeric(main, files[main], rate), main, signal or "pcg", warnings, files[main])
    try:
        for header in (read_header(path) for name, path in files.items() if _is_header(name)):
            for file in (
                name for name in files if name.casefold() in map(str.casefold, header.files) and not is_audio(name)
            ):
                found = read_signal_file(header, file, files[file])
                channels += _named(found, file, "" if channels else signal or "ecg", warnings, files[file])
    except FormatError as error:
        if not channels:
            raise
        warnings.append(str(error))
    if not channels:
        raise FormatError(f"{files[main]}: it has no heart-sound or ECG signal, or its signal file is missing.")
    return sorted(channels, key=lambda channel: (channel.kind != "pcg", channel.name not in ("MLII", "II"))), warnings


def read_channel(channel: Channel, files: Mapping[str, Path]) -> Samples:
    path = files[channel.file]
    if is_audio(channel.file):
        return read_audio(path)[0]
    header = next((found for name, found in files.items() if _is_header(name)), None)
    signals = (
        read_signal_file(read_header(header), channel.file, path)
        if header
        else read_numeric(channel.file, path, channel.rate)
    )
    return np.ascontiguousarray(signals[channel.index].samples)


def kind_of(name: str) -> str:
    """What a signal's name says that it is: "pcg", "ecg" or ""."""
    return "pcg" if _SOUND.search(name) else "ecg" if _LEAD.fullmatch(name) else ""


def is_audio(name: str) -> bool:
    return name.lower().endswith(AUDIO_SUFFIXES)


def _is_header(name: str) -> bool:
    return name.lower().endswith(".hea")


def _named(signals: list[Signal], file: str, assumed: str, warnings: list[str], path: Path) -> list[Channel]:
    """Keep the signals whose names say what they are. If none does, all are taken to be of the `assumed` kind."""
    kinds = [kind_of(one.name) for one in signals]
    if not any(kinds) and assumed:
        kinds = [assumed] * len(signals)
        noun = {"pcg": "heart sound", "ecg": "ECG"}[assumed]
        warnings += [f"{path}: its signals' names do not say what they are, so they were taken as {noun}."] * (
            len(signals) > 1
        )
    return [
        Channel(kind, one.name or f"{kind.upper()} {index + 1}", one.rate, len(one.samples), file, index)
        for index, (kind, one) in enumerate(zip(kinds, signals, strict=True))
        if kind
    ]

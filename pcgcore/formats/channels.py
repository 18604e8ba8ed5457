"""A recording's channels, and reading their samples again. `decoding` finds them in new files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.formats import first_release
from pcgcore.formats.audio import AUDIO_SUFFIXES, loudest_track, read_tracks
from pcgcore.formats.numeric import read_numeric
from pcgcore.formats.signals import unwarned
from pcgcore.formats.wfdb_records import read_header, read_segments, read_signal_file
from pcgcore.numerics.arrays import Samples

FIRST_READER = 1
READER = 2  # Raise it whenever a file gives other samples, and keep the earlier reading for what is stored.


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
    scale : float
        What the file's values are multiplied by, where the user gave their unit.
    """

    kind: str
    name: str
    rate: float
    length: int
    file: str
    index: int = 0
    reader: int = FIRST_READER
    scale: float = 1.0


def read_channel(channel: Channel, files: Mapping[str, Path]) -> Samples:
    """Return a channel's samples, as (n_samples,) at its own rate. `files` are its recording's, by name."""
    path = files[channel.file]
    is_old = channel.reader == FIRST_READER
    if is_audio(channel.file):
        tracks, _ = read_tracks(path, unwarned, as_first_release=is_old)
        track = loudest_track(tracks) if is_old else channel.index
        return _scaled(tracks[:, track], channel)
    # A multi-segment record has its segments' headers beside its own.
    headers = [read_header(header_path) for header_path in header_paths(files)]
    if headers:
        header = next((header for header in headers if header.segments), headers[0])
        if header.segments:
            signals = read_segments(header, files)
        else:
            signals = read_signal_file(header, channel.file, path, as_first_release=is_old)
    elif is_old:
        signals = first_release.read_numeric(channel.file, path, channel.rate)
    else:
        signals = read_numeric(channel.file, path, channel.rate)
    return _scaled(signals[channel.index].samples, channel)


def _scaled(samples: Samples, channel: Channel) -> Samples:
    return np.ascontiguousarray(samples if channel.scale == 1 else samples * channel.scale, dtype=np.float64)


def is_audio(name: str) -> bool:
    """Return whether a file's name has the extension of a sound file."""
    return name.lower().endswith(AUDIO_SUFFIXES)


def header_paths(files: Mapping[str, Path]) -> list[Path]:
    """Return the WFDB headers among a recording's files, which are given by name."""
    return [path for name, path in files.items() if name.lower().endswith(".hea")]

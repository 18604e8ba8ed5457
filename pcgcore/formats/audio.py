"""Sound files. Their content, not their name, says what kind they are."""

import io
import struct
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from pcgcore.errors import FormatError
from pcgcore.formats.limits import check_signal
from pcgcore.numerics.arrays import Floats, Samples

AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc"),
    *(".m4a", ".mp4", ".aac", ".3gp", ".webm", ".caf"),
)


def read_audio(path: str | Path, *, warn: Callable[[str], None] = lambda message: None) -> tuple[Samples, int]:
    """Return the samples, with full scale at 1, and the rate in Hz. `warn` is told of damage that was worked around.

    Of several channels the loudest is taken: their mean can cancel to silence.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            if not (start := file.peek(12)[:12]):
                raise FormatError(f"{path}: the file is empty.")
            if container := _container(start):
                samples, rate = _decode(file, container, path)
            else:
                with soundfile.SoundFile(
                    _with_true_length(file, path, warn) if start[:4] == b"RIFF" else file
                ) as sound:
                    check_signal(path, sound.frames, rate := sound.samplerate, sound.channels)
                    samples = sound.read(always_2d=True)
    except OSError as error:
        raise FormatError(f"{path}: {(error.strerror or 'it cannot be opened').lower()}.") from error
    except soundfile.LibsndfileError as error:
        raise FormatError(f"{path}: not a readable sound file ({error.error_string.rstrip('.')}).") from error
    if not len(samples):
        raise FormatError(f"{path}: the file holds no samples.")
    loudest = int(np.nan_to_num(samples).std(axis=0).argmax()) if samples.shape[1] > 1 else 0
    return np.ascontiguousarray(samples[:, loudest], dtype=np.float64), rate


def wav_bytes(samples: Samples, rate: int) -> bytes:
    """16-bit, for listening."""
    soundfile.write(file := io.BytesIO(), np.clip(samples, -1, 1), rate, format="WAV", subtype="PCM_16")
    return file.getvalue()


def exact_wav_bytes(samples: Samples, rate: int) -> bytes:
    """The smallest kind of WAV that reads back as exactly these samples."""
    whole = samples * 2**31
    for subtype, bits in (("PCM_16", 16), ("PCM_24", 24)):
        if (whole % 2 ** (32 - bits) == 0).all() and -1 <= samples.min() <= samples.max() < 1:
            soundfile.write(file := io.BytesIO(), whole.astype(np.int32), rate, format="WAV", subtype=subtype)
            return file.getvalue()
    single = np.array_equal(samples.astype(np.float32), samples, equal_nan=True)
    soundfile.write(file := io.BytesIO(), samples, rate, format="WAV", subtype="FLOAT" if single else "DOUBLE")
    return file.getvalue()


def _with_true_length(file: IO[bytes], path: Path, warn: Callable[[str], None]) -> IO[bytes]:
    """A recorder that is interrupted leaves a wrong length in the header, and the sound after it would be lost."""
    total, at = file.seek(0, io.SEEK_END), 12
    while at + 8 <= total:
        file.seek(at)
        name, size = struct.unpack("<4sI", file.read(8))
        at += 8
        if name == b"data":
            if size > total - at and size < 0x7FFF0000:  # larger values mean that the length was not known
                warn(f"{path}: it ends sooner than its header says, so it may have been cut short.")
            if total - at - size > 256 and not any(_is_chunk(file, at + size + pad, total) for pad in (0, 1)):
                warn(f"{path}: its header gives too short a length, so all of the file was read.")
                file.seek(0)
                whole = bytearray(file.read())
                whole[4:8], whole[at - 4 : at] = (
                    struct.pack("<I", min(rest, 2**32 - 1)) for rest in (total - 8, total - at)
                )
                return io.BytesIO(whole)
            break
        at += size + size % 2
    file.seek(0)
    return file


def _is_chunk(file: IO[bytes], at: int, total: int) -> bool:
    file.seek(at)
    name, size = struct.unpack("<4sI", file.read(8))
    named = name.replace(b"_", b"a").rstrip().isalnum() and size <= total - at
    return bool(named or name[:3] in (b"ID3", b"TAG"))


def _container(start: bytes) -> str:
    """Name the container if FFmpeg must read it. Left to guess, it would also open playlists that name other files."""
    if start[4:8] == b"ftyp":
        return "mov"
    if len(start) > 1 and start[0] == 0xFF and start[1] & 0xF6 == 0xF0:
        return "aac"
    return "matroska" if start[:4] == b"\x1a\x45\xdf\xa3" else ""


def _decode(file: IO[bytes], container: str, path: Path) -> tuple[Floats, int]:
    import av

    pieces, frames, rate = [], 0, 0
    try:
        with av.open(file, "r", format=container) as opened:
            if not opened.streams.audio:
                raise FormatError(f"{path}: the file holds no sound.")
            planar = av.AudioResampler(format="fltp")
            for frame in (part for whole in opened.decode(audio=0) for part in planar.resample(whole)):
                pieces.append(frame.to_ndarray().T)
                check_signal(path, frames := frames + frame.samples, rate := frame.sample_rate, pieces[0].shape[1])
    except (av.FFmpegError, ValueError) as error:
        raise FormatError(f"{path}: not a readable sound file ({getattr(error, 'strerror', error)}).") from error
    return np.concatenate(pieces or [np.zeros((0, 1))]), rate

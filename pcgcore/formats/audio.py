"""Sound files. Their content, not their name, says what kind they are."""

import io
import re
import struct
from collections.abc import Callable
from itertools import chain, groupby
from pathlib import Path
from typing import IO

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from pcgcore.errors import FormatError
from pcgcore.formats.limits import check_signal
from pcgcore.formats.text import unopenable
from pcgcore.numerics.arrays import Floats, Samples

_COMMON_SUFFIXES = (".wav", ".wave", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".aifc")
_PHONE_SUFFIXES = (".m4a", ".mp4", ".aac", ".3gp", ".webm", ".caf")
AUDIO_SUFFIXES = _COMMON_SUFFIXES + _PHONE_SUFFIXES

# A WAV file is a RIFF header, and then chunks. Each chunk begins with its name and the size of its content.
_RIFF_HEADER_BYTES = 12
_CHUNK_HEADER = struct.Struct("<4sI")
_SIZE_FIELD = struct.Struct("<I")
_LARGEST_SIZE = 2**32 - 1
_UNKNOWN_SIZE = 0x7FFF0000  # a recorder writes this or more when it does not know the length
_PLAIN_FORMATS = (b"\x01\x00", b"\x03\x00", b"\xfe\xff")  # integers, floats, and either with more channels
_SIGNATURE_BYTES = 48
_ID3_HEADER_BYTES = 10
_MOST_STRAY_BYTES = 256  # after the sound, that are not taken for more sound


def read_audio(path: str | Path, *, warn: Callable[[str], None] = lambda message: None) -> tuple[Samples, int]:
    """Read a sound file, such as WAV, FLAC, MP3, Ogg, AIFF, M4A or WebM.

    The file's content decides how it is read, whatever its extension. Of several channels the loudest is taken,
    because their mean can cancel to silence.

    Parameters
    ----------
    path : str or Path
        The file.
    warn : callable, optional
        Called with one sentence for each piece of damage that was worked around, such as a wrong length in a WAV
        header. By default nothing is reported.

    Returns
    -------
    samples : ndarray of float64, shape (n_samples,)
        The sound, with full scale at 1.
    rate : int
        The sample rate in Hz.

    Raises
    ------
    FormatError
        If the file is missing, empty or not a sound file, if its rate is not between 100 Hz and 1 MHz, or if it is
        longer than 48 hours or 400 million samples.

    Examples
    --------
    >>> import soundfile
    >>> tone = 0.5 * np.sin(2 * np.pi * 50 * np.arange(8000) / 4000)
    >>> soundfile.write("tone.wav", tone, 4000)
    >>> samples, rate = pcg.read_audio("tone.wav")
    >>> samples.shape, rate
    ((8000,), 4000)
    """
    tracks, rate = read_tracks(Path(path), warn)
    return np.ascontiguousarray(tracks[:, loudest_track(tracks)], dtype=np.float64), rate


def read_tracks(path: Path, warn: Callable[[str], None], *, as_first_release: bool = False) -> tuple[Floats, int]:
    """Return all of a sound file's channels, as (n_samples, n_channels), and its rate in Hz.

    The first release gave every MP3 to libsndfile, which stops early if the file has no stated length.
    """
    try:
        with path.open("rb") as file:
            signature = _first_bytes_after_tags(file)
            if not path.stat().st_size:
                raise FormatError(f"{path}: the file is empty.")
            container = _ffmpeg_container(signature)
            if container and not (as_first_release and container == "mp3"):
                samples, rate = _read_with_ffmpeg(file, container, path, warn)
            elif signature.startswith(b"RIFF"):
                samples, rate = _read_with_libsndfile(_with_true_length(file, path, warn), path)
            else:
                samples, rate = _read_with_libsndfile(file, path)
    except OSError as error:
        raise unopenable(path, error) from error
    except soundfile.LibsndfileError as error:
        raise FormatError(f"{path}: not a readable sound file ({error.error_string.rstrip('.')}).") from error

    if not len(samples):
        raise FormatError(f"{path}: the file holds no samples.")
    return samples, rate


def loudest_track(tracks: Floats) -> int:
    """Return the position of the loudest channel of a sound that is (n_samples, n_channels)."""
    return int(np.nan_to_num(tracks).std(axis=0).argmax()) if tracks.shape[1] > 1 else 0


def is_plain_wav(path: Path) -> bool:
    """Return whether a file is WAV of integers or floats, with no codec."""
    with path.open("rb") as file:
        start = file.read(22)
    return start.startswith(b"RIFF") and start[8:16] == b"WAVEfmt " and start[20:] in _PLAIN_FORMATS


def wav_bytes(samples: Samples, rate: int) -> bytes:
    """Return a 16-bit WAV file at `rate` Hz, for listening. Samples beyond -1 and 1 are clipped."""
    return _encode_wav(np.clip(samples, -1, 1), rate, "PCM_16")


def exact_wav_bytes(samples: Samples, rate: int) -> bytes:
    """Return the smallest kind of WAV file, at `rate` Hz, that reads back as exactly these samples."""
    as_32_bits = samples * 2**31
    for subtype, bits in (("PCM_16", 16), ("PCM_24", 24)):
        step = 2 ** (32 - bits)
        on_whole_steps = (as_32_bits % step == 0).all()
        if on_whole_steps and samples.min() >= -1 and samples.max() < 1:
            return _encode_wav(as_32_bits.astype(np.int32), rate, subtype)
    fits_float32 = np.array_equal(samples.astype(np.float32), samples, equal_nan=True)
    return _encode_wav(samples, rate, "FLOAT" if fits_float32 else "DOUBLE")


def _encode_wav(samples: ArrayLike, rate: int, subtype: str) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format="WAV", subtype=subtype)
    return file.getvalue()


def _read_with_libsndfile(file: IO[bytes], path: Path) -> tuple[Floats, int]:
    """Return the samples as (n_samples, n_channels), and the rate in Hz."""
    with soundfile.SoundFile(file) as sound:
        check_signal(path, sound.frames, sound.samplerate, sound.channels)
        return sound.read(sound.frames, always_2d=True), sound.samplerate  # a codec that cannot seek needs the count


def _with_true_length(file: IO[bytes], path: Path, warn: Callable[[str], None]) -> IO[bytes]:
    """Return the WAV file at its start, or a corrected copy if its header gives too short a length.

    A recorder that is interrupted leaves a wrong length in the header, and the sound after it would be lost.
    """
    file_size = file.seek(0, io.SEEK_END)
    data_chunk = _find_data_chunk(file, file_size)
    if data_chunk:
        data_start, stated_size = data_chunk
        stated_end = data_start + stated_size
        if stated_end > file_size and stated_size < _UNKNOWN_SIZE:
            warn(f"{path}: it ends sooner than its header says, so it may have been cut short.")
        if file_size - stated_end > _MOST_STRAY_BYTES:
            # A chunk of odd size should be padded with one byte, but is not always.
            chunk_follows = any(_is_chunk(file, position, file_size) for position in (stated_end, stated_end + 1))
            if not chunk_follows:
                warn(f"{path}: its header gives too short a length, so all of the file was read.")
                return _copy_with_sound_to_the_end(file, data_start, file_size)
    file.seek(0)
    return file


def _find_data_chunk(file: IO[bytes], file_size: int) -> tuple[int, int] | None:
    """Return the position at which the sound starts, and the size in bytes that the header states for it."""
    position = _RIFF_HEADER_BYTES
    while position + _CHUNK_HEADER.size <= file_size:
        name, size = _read_chunk_header(file, position)
        content_start = position + _CHUNK_HEADER.size
        if name == b"data":
            return content_start, size
        padding = size % 2
        position = content_start + size + padding
    return None


def _is_chunk(file: IO[bytes], position: int, file_size: int) -> bool:
    """Return whether a chunk or an ID3 tag, and so not more sound, starts at this position."""
    name, size = _read_chunk_header(file, position)
    if name.startswith((b"ID3", b"TAG")):
        return True
    looks_like_name = re.fullmatch(rb"\w+\s*", name) is not None
    return looks_like_name and position + size <= file_size


def _read_chunk_header(file: IO[bytes], position: int) -> tuple[bytes, int]:
    file.seek(position)
    name, size = _CHUNK_HEADER.unpack(file.read(_CHUNK_HEADER.size))
    return name, size


def _copy_with_sound_to_the_end(file: IO[bytes], data_start: int, file_size: int) -> IO[bytes]:
    file.seek(0)
    content = bytearray(file.read())
    # The whole file is a chunk too. Each size stands just before the content that it measures.
    for content_start in (_CHUNK_HEADER.size, data_start):
        true_size = min(file_size - content_start, _LARGEST_SIZE)
        _SIZE_FIELD.pack_into(content, content_start - _SIZE_FIELD.size, true_size)
    return io.BytesIO(content)


def _first_bytes_after_tags(file: IO[bytes]) -> bytes:
    """Return the start of the sound, after any ID3 tags, and leave the file at its own start."""
    position = 0
    while (start := file.read(_SIGNATURE_BYTES)).startswith(b"ID3") and len(start) > _ID3_HEADER_BYTES:
        size = sum(byte << shift for byte, shift in zip(start[6:10], (21, 14, 7, 0), strict=True))  # 7 bits in a byte
        has_footer = bool(start[5] & 0x10)
        position = file.seek(position + size + _ID3_HEADER_BYTES * (2 if has_footer else 1))
    file.seek(0)
    return start


def _ffmpeg_container(signature: bytes) -> str:
    """Return FFmpeg's name for the container, or "" if the file is one for libsndfile.

    Left to guess the container, FFmpeg would also open playlists, which name other files.
    """
    if signature[4:8] == b"ftyp":
        return "mov"
    # Bare AAC starts with twelve set bits, one bit for the version, and two clear bits, which MP3 never has.
    if len(signature) > 1 and signature[0] == 0xFF and signature[1] & 0b1111_0110 == 0b1111_0000:
        return "aac"
    if signature.startswith(b"\x1a\x45\xdf\xa3"):
        return "matroska"
    # libsndfile goes by the stated length, so these two are for FFmpeg if they state none.
    is_mp3 = len(signature) > 1 and signature[0] == 0xFF and signature[1] & 0b1110_0110 == 0b1110_0010
    if is_mp3 and b"Xing" not in signature and b"Info" not in signature:
        return "mp3"
    if signature.startswith(b"fLaC") and int.from_bytes(signature[21:26]) % 2**36 == 0:
        return "flac"
    return ""


def _read_with_ffmpeg(file: IO[bytes], container: str, path: Path, warn: Callable[[str], None]) -> tuple[Floats, int]:
    """Return the samples as (n_samples, n_channels), and the rate in Hz. A stream that changes keeps its first form."""
    import av

    blocks = []
    length = 0
    rate = 0
    try:
        with av.open(file, "r", format=container, metadata_errors="replace") as media:
            if not media.streams.audio:
                raise FormatError(f"{path}: the file holds no sound.")
            stretches = groupby(media.decode(audio=0), lambda frame: (frame.sample_rate, frame.layout.name))
            for place, ((own_rate, own_layout), frames) in enumerate(stretches):
                if place == 0:
                    rate, layout = own_rate, own_layout
                elif place == 1:
                    warn(f"{path}: its rate or its channels change after {length / rate:.1f} s; the first were kept.")
                resampler = av.AudioResampler(format="fltp", layout=layout, rate=rate)
                for decoded in chain(frames, [None]):  # None empties the resampler
                    for frame in resampler.resample(decoded):
                        blocks.append(frame.to_ndarray().T)
                        length += frame.samples
                        check_signal(path, length, rate, channels=blocks[0].shape[1])
    except (av.FFmpegError, ValueError) as error:
        raise FormatError(f"{path}: not a readable sound file ({getattr(error, 'strerror', error)}).") from error
    if not blocks:
        return np.zeros((0, 1)), rate
    return np.concatenate(blocks), rate

"""Sound files."""

import io
from pathlib import Path

import numpy as np
import soundfile

from pcgcore.arrays import Samples
from pcgcore.errors import FormatError

AUDIO_SUFFIXES = (".wav", ".flac", ".mp3", ".ogg", ".aif", ".aiff")


def read_audio(path: str | Path) -> tuple[Samples, int]:
    """Return the samples, with full scale at 1, and the rate in Hz.

    Of several channels the loudest is taken: their mean can cancel to silence.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            if not file.peek(1):
                raise FormatError(f"{path}: the file is empty.")
            samples, rate = soundfile.read(file, always_2d=True)
    except OSError as error:
        raise FormatError(f"{path}: {(error.strerror or 'it cannot be opened').lower()}.") from error
    except soundfile.LibsndfileError as error:
        raise FormatError(f"{path}: not a readable sound file ({error.error_string.rstrip('.')}).") from error
    if not len(samples):
        raise FormatError(f"{path}: the file holds no samples.")
    if rate < 100:
        raise FormatError(f"{path}: its sample rate of {rate} Hz is too low for a heart sound.")
    loudest = int(np.nan_to_num(samples).std(axis=0).argmax()) if samples.shape[1] > 1 else 0
    return np.ascontiguousarray(samples[:, loudest]), rate


def wav_bytes(samples: Samples, rate: int) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, np.clip(samples, -1, 1), rate, format="WAV", subtype="PCM_16")
    return file.getvalue()

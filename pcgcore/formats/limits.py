"""What one import may hold. Each limit is well above what labs bring, and is checked before the data are read."""

from pathlib import Path

from pcgcore.errors import FormatError

MOST_UPLOAD_MB = 2000
MOST_UNPACKED_BYTES = 100 * 10**9
MOST_FILES = 500_000
MOST_SAMPLES = 400_000_000  # over all channels: an hour of stereo at 48 kHz is 346 million
MOST_TABLE_MB = 1000  # of a text or MATLAB file, which is read whole
MOST_HOURS = 48
LEAST_RATE = 100  # Hz
MOST_RATE = 10**6


def check_signal(path: Path, frames: float, rate: float, channels: int = 1) -> None:
    """Raise FormatError unless `frames` samples in each channel, at `rate` Hz, are within the limits."""
    if not LEAST_RATE <= rate <= MOST_RATE:
        raise FormatError(f"{path}: its sample rate of {rate:g} Hz is not between {LEAST_RATE} Hz and 1 MHz.")
    if frames * channels > MOST_SAMPLES or frames / rate > MOST_HOURS * 3600:
        raise FormatError(f"{path}: it is over {MOST_SAMPLES:,} samples or {MOST_HOURS} hours long; cut it into parts.")


def check_table_size(name: str, path: Path) -> None:
    """Raise FormatError if a new text or MATLAB file is too large to be read whole."""
    if not name.lower().endswith(".edf") and path.stat().st_size > MOST_TABLE_MB * 10**6:
        raise FormatError(
            f"{path}: it is over {MOST_TABLE_MB:,} MB; cut it into parts, or save it as WAV, EDF or WFDB."
        )

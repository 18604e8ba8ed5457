"""Reading and writing the signals of a WFDB record, which is a `.hea` header and the files that it names."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from pcgcore.errors import FormatError
from pcgcore.formats.limits import check_signal
from pcgcore.formats.numeric import Signal
from pcgcore.numerics.arrays import Floats

_USUAL_GAINS = (1, 200, 1000, 2**15, 2**23)  # steps in one unit: counts, MIT-BIH, µV, and 16-bit and 24-bit sound


@dataclass(frozen=True)
class Header:
    """Just enough of a header to find a record's files. It leaves out the date, which is often malformed."""

    record_line: tuple[str, ...]  # the number of signals, then the rate and the length where given
    signal_lines: tuple[tuple[str, ...], ...]  # the words of each signal's line, of which the first names its file

    @property
    def files(self) -> list[str]:
        """The names of the signal files, each once, in the header's order."""
        return list(dict.fromkeys(words[0] for words in self.signal_lines))


def read_header(path: Path) -> Header:
    """Return a `.hea` file's header, or raise FormatError if it is not that of a plain record in one folder."""
    text = path.read_bytes().removeprefix(codecs.BOM_UTF8).decode("utf-8", errors="replace")
    lines = []
    for line in text.splitlines():
        words = line.split()
        if words and not words[0].startswith("#"):
            lines.append(words)
    if len(lines) < 2 or not _is_single_segment_record_line(lines[0]):
        raise FormatError(f"{path}: not a single-segment WFDB header.")

    record_line = tuple(lines[0][1:4])
    signal_count = int(record_line[0])
    signal_lines = tuple((unquote(file), *settings) for file, *settings in lines[1 : 1 + signal_count])
    header = Header(record_line, signal_lines)
    if any("/" in name or "\\" in name for name in header.files):
        raise FormatError(f"{path}: it names a signal file in another folder.")
    return header


def read_signal_file(header: Header, name: str, path: Path) -> list[Signal]:
    """Return the signals that the header puts in the file `name`, in its units, but with µV turned into mV.

    `path` is where the file's bytes are, under any name.
    """
    import wfdb

    # Refuse a huge file before reading it, taking it as 4 bytes a sample at 1 kHz. The exact check comes after.
    check_signal(path, frames=path.stat().st_size / 4, rate=1000)

    # wfdb finds files by their names, so it is given a record of this one file, under a plain name.
    signal_lines = [
        " ".join(["record.dat", *settings])
        for file, *settings in header.signal_lines
        if file.casefold() == name.casefold()
    ]
    rate_and_length = header.record_line[1:]
    record_line = " ".join(["record", str(len(signal_lines)), *rate_and_length])
    with tempfile.TemporaryDirectory() as folder:
        header_text = _header_text(record_line, signal_lines)
        Path(folder, "record.hea").write_text(header_text, encoding="ascii", errors="replace")
        shutil.copyfile(path, Path(folder, "record.dat"))
        try:
            record = wfdb.rdrecord(str(Path(folder, "record")))
        except Exception as error:  # wfdb raises many kinds, plain Exception among them
            raise FormatError(f"{path}: the signals do not match their WFDB header ({error}).") from error
    check_signal(path, record.sig_len, record.fs, record.n_sig)

    signals = []
    for signal_name, unit, samples in zip(record.sig_name, record.units, record.p_signal.T, strict=True):
        if unit == "uV":
            samples = samples / 1000
        signals.append(Signal(signal_name or "", float(record.fs), samples))
    return signals


def record_files(stem: str, signals: Sequence[Signal], *, beside: str = "") -> dict[str, bytes]:
    """Return the contents of a record's header and signal file, by their names.

    The signals are in mV and share one rate. They are cut to the length of the shortest. `beside` names a WAV file
    in the same folder, which the header then lists as the record's heart sound.
    """
    length = min(len(signal.samples) for signal in signals)
    millivolts = np.column_stack([signal.samples[:length] for signal in signals])
    gains = [_gain(column) for column in millivolts.T]
    steps = np.rint(millivolts * gains)
    bits = 16 if np.nanmax(np.abs(steps), initial=0) < 2**15 else 32
    missing = -(2 ** (bits - 1))  # WFDB takes the least value to mean that a sample is missing
    digital = np.nan_to_num(steps, nan=missing).astype("<i2" if bits == 16 else "<i4")

    # Each line gives the file, format, gain, resolution, zero, first value, checksum, block size and name.
    signal_lines = []
    if beside:
        signal_lines.append(f"{_without_spaces(beside)} 16+44 1 16 0 0 0 0 PCG")  # 16 bits, after WAV's 44 bytes
    for signal, gain, column in zip(signals, gains, digital.T, strict=True):
        checksum = int(column.sum(dtype=np.int64)) % 2**16
        signal_lines.append(
            f"{_without_spaces(stem)}.dat {bits} {gain:.17g}(0)/mV {bits} 0 {column[0]} {checksum} 0 {signal.name}"
        )
    record_name = re.sub(r"\W", "_", stem, flags=re.ASCII)
    record_line = f"{record_name} {len(signal_lines)} {signals[0].rate:.12g} {length}"
    return {f"{stem}.hea": _header_text(record_line, signal_lines).encode(), f"{stem}.dat": digital.tobytes()}


def _is_single_segment_record_line(words: list[str]) -> bool:
    """It starts with a name and the number of signals. A record of several segments is named as in "name/3"."""
    return len(words) >= 2 and "/" not in words[0] and words[1].isdecimal()


def _header_text(record_line: str, signal_lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in [record_line, *signal_lines])


def _without_spaces(name: str) -> str:
    """Spaces separate a header's words, so those in a name are escaped as in a URL. `read_header` undoes it."""
    return name.replace("%", "%25").replace(" ", "%20")


def _gain(samples: Floats) -> float:
    """Return the steps in one unit that make every sample a whole number, or else as many as 32 bits hold."""
    finite = samples[np.isfinite(samples)]
    peak = float(np.abs(finite).max(initial=0)) or 1.0
    for gain in _USUAL_GAINS:
        fits_32_bits = peak * gain < 2**31 - 1
        if fits_32_bits and np.array_equal(np.rint(finite * gain) / gain, finite):
            return gain
    return 2.0 ** np.floor(np.log2(2**30 / peak))

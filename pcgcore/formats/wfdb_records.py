"""The signals of a WFDB record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pcgcore.arrays import Floats
from pcgcore.errors import FormatError


@dataclass(frozen=True)
class Header:
    """Just enough of a header to find a record's files. It leaves out the date, which is often malformed."""

    record_line: tuple[str, ...]  # the number of signals, then the rate and the length where given
    signal_lines: tuple[tuple[str, ...], ...]

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(line[0] for line in self.signal_lines))


def read_header(path: Path) -> Header:
    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("utf-8", errors="replace")
    lines = [tuple(words) for line in text.splitlines() if (words := line.split()) and not words[0].startswith("#")]
    if len(lines) < 2 or len(lines[0]) < 2 or not lines[0][1].isdecimal() or "/" in lines[0][0]:
        raise FormatError(f"{path}: not a single-segment WFDB header.")
    header = Header(lines[0][1:4], tuple(lines[1 : 1 + int(lines[0][1])]))
    if any("/" in name or "\\" in name for name in header.files):
        raise FormatError(f"{path}: it names a signal file in another folder.")
    return header


def read_signal_file(header: Header, name: str, path: Path) -> tuple[Floats, float, list[str]]:
    """Return the signals (n_samples, n_signals) that the header puts in file `name`, their rate and their names.

    `path` is where that file's bytes are, under any name.
    """
    import shutil
    import tempfile

    import wfdb

    lines = [" ".join(("record.dat", *line[1:])) for line in header.signal_lines if line[0] == name]
    with tempfile.TemporaryDirectory() as folder:
        first = " ".join(("record", str(len(lines)), *header.record_line[1:]))
        Path(folder, "record.hea").write_text("\n".join([first, *lines, ""]), encoding="ascii", errors="replace")
        shutil.copyfile(path, Path(folder, "record.dat"))
        try:
            record = wfdb.rdrecord(str(Path(folder, "record")))
        except Exception as error:  # wfdb raises many kinds, plain Exception among them
            raise FormatError(f"{path}: the signals do not match their WFDB header ({error}).") from error
    if not 100 <= record.fs < np.inf:
        raise FormatError(f"{path}: its sample rate of {record.fs:g} Hz is too low; 100 Hz is the least.")
    names = [given or f"signal {index + 1}" for index, given in enumerate(record.sig_name)]
    return record.p_signal, float(record.fs), names

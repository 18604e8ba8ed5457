"""The signals of a WFDB record, in and out."""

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
    header = Header(lines[0][1:4], tuple((unquote(line[0]), *line[1:]) for line in lines[1 : 1 + int(lines[0][1])]))
    if any("/" in name or "\\" in name for name in header.files):
        raise FormatError(f"{path}: it names a signal file in another folder.")
    return header


def read_signal_file(header: Header, name: str, path: Path) -> list[Signal]:
    """Return the signals that the header puts in file `name`. `path` is where its bytes are, under any name."""
    import wfdb

    lines = [
        " ".join(("record.dat", *line[1:])) for line in header.signal_lines if line[0].casefold() == name.casefold()
    ]
    check_signal(path, path.stat().st_size / 4, 1000)
    with tempfile.TemporaryDirectory() as folder:
        first = " ".join(("record", str(len(lines)), *header.record_line[1:]))
        Path(folder, "record.hea").write_text("\n".join([first, *lines, ""]), encoding="ascii", errors="replace")
        shutil.copyfile(path, Path(folder, "record.dat"))
        try:
            record = wfdb.rdrecord(str(Path(folder, "record")))
        except Exception as error:  # wfdb raises many kinds, plain Exception among them
            raise FormatError(f"{path}: the signals do not match their WFDB header ({error}).") from error
    check_signal(path, record.sig_len, record.fs, record.n_sig)
    columns = zip(record.sig_name, record.units, record.p_signal.T, strict=True)
    return [
        Signal(label or "", float(record.fs), samples / 1000 if unit == "uV" else samples)
        for label, unit, samples in columns
    ]


def record_files(stem: str, signals: Sequence[Signal], *, beside: str = "") -> dict[str, bytes]:
    """Return a record's header and signal file. The header can also name a sound file that lies `beside` it."""
    length, name = min(len(one.samples) for one in signals), re.sub(r"\W", "_", stem, flags=re.ASCII)
    values = np.column_stack([one.samples[:length] for one in signals])
    gains = [_gain(column) for column in values.T]
    digital = np.rint(values * gains)
    bits = 16 if np.nanmax(np.abs(digital), initial=0) < 2**15 else 32
    digital = np.nan_to_num(digital, nan=-(2 ** (bits - 1))).astype(f"<i{bits // 8}")  # the least value means "missing"
    lines = [f"{name} {len(signals) + bool(beside)} {signals[0].rate:.12g} {length}"]
    lines += [f"{_no_spaces(beside)} 16+44 1 16 0 0 0 0 PCG"] * bool(beside)
    for one, gain, column in zip(signals, gains, digital.T, strict=True):
        checksum = int(column.sum(dtype=np.int64)) % 2**16
        lines.append(f"{_no_spaces(stem)}.dat {bits} {gain:.17g}(0)/mV {bits} 0 {column[0]} {checksum} 0 {one.name}")
    return {f"{stem}.hea": "\n".join([*lines, ""]).encode(), f"{stem}.dat": digital.tobytes()}


def _no_spaces(name: str) -> str:
    return name.replace("%", "%25").replace(" ", "%20")


def _gain(samples: Floats) -> float:
    """The steps to a unit that make every sample a whole number, or else as many as 32 bits hold."""
    finite = samples[np.isfinite(samples)]
    peak = float(np.abs(finite).max(initial=0)) or 1.0
    exact = (
        gain
        for gain in (1, 200, 1000, 2**15, 2**23)
        if peak * gain < 2**31 - 1 and np.array_equal(np.rint(finite * gain) / gain, finite)
    )
    return next(exact, 2.0 ** np.floor(np.log2(2**30 / peak)))

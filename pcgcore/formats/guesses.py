"""What a reader takes for granted where a file is silent, and what a user can say in its place."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pcgcore.errors import FormatError
from pcgcore.formats.limits import LEAST_RATE, MOST_RATE

ECG_UNITS = ("mV", "uV", "V")


class Guess(NamedTuple):
    """One thing that a file does not state. `what` is one of the keys of _TITLES."""

    what: str
    taken: str
    why: str

    def __str__(self) -> str:
        return f"{_TITLES[self.what]}: {self.taken}, since {self.why}."


Note = Callable[[Guess], None]
_TITLES = {
    "rate": "Sample rate",
    "timing": "Sample rate",  # from times that leave no doubt, so there is nothing to overrule
    "unit": "Unit of the ECG",
    "kind": "Kind of signal",
    "main": "Main channel",
    "encoding": "Encoding of the sheet",
    "patient": "Patient",
}


@dataclass(frozen=True)
class Hints:
    """What a user says about signal files. It never overrules what a file states beyond doubt."""

    rate: float | None = None  # in Hz
    signal: str = ""  # "pcg" or "ecg"
    ecg_unit: str = ""  # one of ECG_UNITS
    main_channel: str = ""  # a signal's name, or its number from 1


NO_HINTS = Hints()


def checked_hints(rate: float | None, signal: str, ecg_unit: str, main_channel: str) -> Hints:
    """Return the hints in their usual spellings, or raise FormatError."""
    if rate is not None and not LEAST_RATE <= rate <= MOST_RATE:
        raise FormatError(f"A sample rate of {rate:g} Hz is not between {LEAST_RATE} Hz and 1 MHz.")
    if signal not in ("", "pcg", "ecg"):
        raise FormatError(f"The kind of signal is pcg or ecg, and not {signal!r}.")
    return Hints(rate, signal, spelled_unit(ecg_unit), main_channel.strip())


def spelled_unit(text: str) -> str:
    """Return "" or one of ECG_UNITS for a unit as someone typed it, or raise FormatError."""
    by_spelling = {unit.casefold(): unit for unit in ("", *ECG_UNITS)}
    unit = by_spelling.get(text.strip().casefold().replace("μ", "u"))
    if unit is None:
        raise FormatError(f"The unit of an ECG is mV, uV or V, and not {text!r}.")
    return unit


def unnoted(guess: Guess) -> None:
    """Stand in for a Note where nobody is listening."""

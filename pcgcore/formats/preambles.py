"""What the lines above a table of samples say: its rate, its unit and the names of its columns."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field

# A bare "rate" counts only at the start of its line, since "Heart rate: 120" is no sample rate.
_STATED_RATE = re.compile(
    r"(?:\b(?:fs|sr|sampl\w*[ _]?(?:rate|freq\w*))|^\W*rate)[ _]?(?:[(\[]?(?P<unit_before>k?)hz[)\]]?)?\W+"
    r"(?P<number>\d+(?:[.,' ]\d{3}\b)*(?:[.,]\d+)?(?:e\+?\d)?) ?(?P<unit>k(?:hz|s|\b))?",
    re.IGNORECASE | re.MULTILINE,
)
_THOUSANDS = re.compile(r"\d{1,3}([.,' ]\d{3})+")
_STATED_UNIT = re.compile(r"^\W*units?\W+(\w+)\W*$", re.IGNORECASE | re.MULTILINE)
_STATED_NAME = re.compile(r"^\W*(lead|signal|sensor)\s*[,;:=\t]\W*(\w[\w ]*?)\W*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Preamble:
    """What is not stated is empty."""

    rate: float | None = None  # in Hz
    unit: str = ""
    name: str = ""  # of a lone signal
    headings: list[str] = field(default_factory=list)


def read_preamble(lines: list[str]) -> Preamble:
    """Return what the lines above a table state."""
    text = "\n".join(lines)
    if "OpenSignals" in text:
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            return _open_signals(lines)
    unit, name = _STATED_UNIT.search(text), _STATED_NAME.search(text)
    usual_unit = "uV" if "OpenBCI" in text else ""
    lone_name = ""
    if name:
        lone_name = name[2] if name[1].casefold() != "lead" or "lead" in name[2].casefold() else f"Lead {name[2]}"
    return Preamble(stated_rate(text), unit[1] if unit else usual_unit, lone_name)


def stated_rate(text: str) -> float | None:
    """Return the sample rate in Hz that a text states, or None."""
    stated = _STATED_RATE.search(text)
    if not stated:
        return None
    number, in_kilohertz = stated["number"], bool(stated["unit"] or stated["unit_before"])
    # "4,000" and "4.000" are thousands, since no signal is sampled at 4 Hz. "500.000" is not, but "44,100" is.
    if not in_kilohertz and _THOUSANDS.fullmatch(number) and not re.fullmatch(r"\d{3}[.,]\d{3}", number):
        number = re.sub(r"\D", "", number)
    if "." in number:
        number = number.replace(",", "")
    try:
        return float(re.sub(r"[' ]", "", number).replace(",", ".")) * (1000 if in_kilohertz else 1)
    except ValueError:
        return None


def _open_signals(lines: list[str]) -> Preamble:
    """Its second line is JSON. That lists each device's columns, and the sensor on each of those that is an input."""
    devices = list(json.loads(lines[1].lstrip("# ")).values())
    headings = []
    for device in devices:
        sensors = dict(zip(device["label"], device["sensor"], strict=True))
        headings += [f"{sensors[name]} {name}" if name in sensors else f"status {name}" for name in device["column"]]
    return Preamble(float(devices[0]["sampling rate"]), headings=headings)

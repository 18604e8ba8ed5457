"""Check the value that someone gives for a part's setting, by the type of its default."""

import math
from typing import Any

from pcgcore.errors import MethodError
from pcgcore.methods.parts import Part

# Only the built-in parts have known ranges. Their numbers are positive, but for these.
_MAY_BE_NEGATIVE = ("snr_db",)
_SHARES = ("crossover", "mutation", "validation", "shrinkage")
_MOST_CHOICES_LISTED = 12


def checked_setting(part: Part, name: str, value: Any) -> Any:
    """Return the value in the type of the setting's default.

    Raises
    ------
    MethodError
        If the part has no such setting, or the value does not suit it.
    """
    if name not in part.defaults:
        raise MethodError(f"{part.name} has no setting {name!r}; it has {', '.join(part.defaults) or 'none'}.")
    default = part.defaults[name]
    if isinstance(default, tuple):
        value = tuple(value) if isinstance(value, list | tuple) else (value,)
        expected = _expected_of_list(part, value)
    elif isinstance(default, bool):
        expected = "" if type(value) is bool else "true or false"
    elif isinstance(default, str):
        expected = _expected_of_word(part, name, value)
    elif isinstance(default, int):
        expected = _expected_of_whole_number(part, default, value)
    else:
        expected = _expected_of_number(part, name, value)
        if not expected:
            value = float(value)
    if expected:
        raise MethodError(f"{part.name}'s {name} must be {expected}, not {value!r}.")
    return value


# Each of these returns what the value should have been, or "" if it is right.


def _expected_of_list(part: Part, values: tuple[Any, ...]) -> str:
    if part.is_plugin or all(type(value) is int and value > 0 for value in values):
        return ""
    return "a list of whole numbers above 0"


def _expected_of_word(part: Part, name: str, value: Any) -> str:
    if name not in part.choices:
        return "" if type(value) is str else "text"
    if type(value) is str and value in part.choices[name]:
        return ""
    return f"one of {', '.join(part.choices[name][:_MOST_CHOICES_LISTED])}"


def _expected_of_whole_number(part: Part, default: int, value: Any) -> str:
    if part.is_plugin:
        return "" if type(value) is int else "a whole number"
    least = min(default, 1)
    return "" if type(value) is int and value >= least else f"a whole number from {least}"


def _expected_of_number(part: Part, name: str, value: Any) -> str:
    if part.is_plugin or name in _MAY_BE_NEGATIVE:
        low, high, expected = -math.inf, math.inf, "a number"
    elif name in _SHARES:
        low, high, expected = 0, 1, "a number from 0 to 1"
    else:
        low, high, expected = 0, math.inf, "a number from 0"
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return "" if is_number and low <= value <= high else expected

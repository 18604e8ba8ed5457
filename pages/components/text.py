"""Text for the screen. Users' own text must stay text wherever Streamlit would read it as markup."""

import re
from datetime import UTC, datetime

# Streamlit finds links, icons and emoji after it has removed the backslashes, so escaping does not stop them.
# An invisible character in the middle does.
_WORD_JOINER = "\u2060"
_INSIDE_SHORTCUT = re.compile(
    r"""
    (?<=[:@$])(?=\S)        # :emoji:, http://link, mail@address, $formula$
    | (?<=www)(?=\.)        # www.link
    | (?<=[<-])(?=[->=])    # arrows, dashes and signs, such as -> and <=
    """,
    re.VERBOSE,
)
_ASCII_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")


def plain(text: object) -> str:
    """Return text on one line, escaped for Markdown. Labels, captions, headings and messages all read Markdown."""
    one_line = " ".join(str(text).split())
    without_shortcuts = _INSIDE_SHORTCUT.sub(_WORD_JOINER, one_line)
    return _ASCII_PUNCTUATION.sub(r"\\\1", without_shortcuts)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 recording" or "1,200 recordings"."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def duration(seconds: float) -> str:
    """Return a duration in seconds, minutes or hours, whichever reads best."""
    if seconds < 2 * 60:
        return f"{seconds:.0f} s"
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def about(seconds: float) -> str:
    """Return an estimated duration, rounded so that it does not look exact."""
    return f"about {duration(max(10, round(seconds, -1)))}"


def moment(utc: datetime) -> str:
    """Return a stored time, which is in UTC, in the server's time zone."""
    return utc.replace(tzinfo=UTC).astimezone().strftime("%Y-%m-%d %H:%M %Z")

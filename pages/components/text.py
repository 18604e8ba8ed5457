"""Keep users' text as text wherever Streamlit would read it as markup."""

import re
from datetime import UTC, datetime

_JOINER = "\u2060"  # invisible; it stops links, icons and emoji, which are found after backslashes are gone


def plain(text: object) -> str:
    """For Markdown: labels, captions, headings and messages."""
    broken = re.sub(r"(?<=[:@$])(?=\S)|(?<=www)(?=\.)|(?<=[<-])(?=[->=])", _JOINER, " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 120
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )


def moment(utc: datetime) -> str:
    return utc.replace(tzinfo=UTC).astimezone().strftime("%Y-%m-%d %H:%M %Z")

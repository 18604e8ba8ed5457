"""Text files, in whatever encoding people saved them."""

import codecs
import unicodedata
from collections.abc import Callable
from pathlib import Path

from charset_normalizer import from_bytes

from pcgcore.errors import FormatError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp932", "cp949", "gb18030"]


def read_text(path: Path, *, guessed: Callable[[str], None] = lambda encoding: None, sure: bool = False) -> str:
    """Decode a file, with \\n for every line end. `guessed` is told if the encoding had to be guessed.

    With `sure`, a guess among the non-Western code pages, which is often wrong on a short file, is refused.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FormatError(f"{path}: {(error.strerror or 'it cannot be opened').lower()}.") from error
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data.count(0) > len(data) // 4:
        marked = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if not marked and _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise FormatError(f"{path}: line {line} has a damaged character; retype it.") from error
        if marked or not (encoding := _code_page(data)) or (sure and encoding != "cp1252"):
            raise FormatError(f"{path}: its text encoding is not recognised; save it as UTF-8.") from error
        guessed(encoding)
        text = data.decode(encoding)
    if "\0" in text:
        raise FormatError(f"{path}: not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def tidy(text: str) -> str:
    """Drop invisible characters and spare spaces, and compose accents one way."""
    composed = unicodedata.normalize("NFC", text)
    return " ".join(composed.replace("\u200b", "").replace("\ufeff", "").replace("\0", "").split())


def folded(text: str) -> str:
    """The form in which two names that differ only in case or spaces are equal."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", errors="replace")
    return 3 * text.count("\ufffd") <= sum(not character.isascii() for character in text)


def _code_page(data: bytes) -> str | None:
    # Detectors guess wildly on short files. Western text has its accents scattered; other scripts have long runs.
    high = [byte > 127 for byte in data]
    if not any(all(high[at : at + 3]) for at in range(len(high) - 2)) and not set(data) & {129, 141, 143, 144, 157}:
        return "cp1252"
    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None

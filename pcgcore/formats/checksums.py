"""SHA-256 sums, and the lists of them that `sha256sum` reads."""

import hashlib
import re
from pathlib import Path

CHECKSUMS = "SHA256SUMS.txt"


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_checksums(content: bytes) -> dict[str, str]:
    """Return each listed file's SHA-256 by the file's name. Lines of any other form are passed over."""
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(.+?)\r?$", content.decode(errors="replace"), re.MULTILINE)
    return {name: digest for digest, name in lines}

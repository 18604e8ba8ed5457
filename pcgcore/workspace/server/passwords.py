"""Argon2id hashes, with the parameters of RFC 9106's second recommendation."""

import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from pcgcore.errors import WorkspaceError

SHORTEST, LONGEST = 8, 1000

_hasher = PasswordHasher()
_few_at_once = threading.Semaphore(2)  # each takes 64 MB


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST or not password.strip():
        raise WorkspaceError(f"A password must have {SHORTEST} to {LONGEST:,} characters.")
    with _few_at_once:
        return _hasher.hash(_as_bytes(password))


def matches(password: str, stored: str) -> bool:
    """It takes as long with no hash, so that the time does not tell which names exist."""
    try:
        with _few_at_once:
            return _hasher.verify(stored or _decoy(), _as_bytes(password)) and bool(stored)
    except (VerificationError, InvalidHashError):
        return False


def suggested() -> str:
    """About 79 bits, in letters that cannot be mistaken for one another."""
    return "-".join("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4)) for _ in range(4))


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes())


def _as_bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")

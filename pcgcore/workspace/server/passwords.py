"""Argon2id hashes, with the parameters of RFC 9106's second recommendation."""

import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from pcgcore.errors import WorkspaceError

SHORTEST = 8
LONGEST = 1000
_UNMISTAKABLE_CHARACTERS = "abcdefghjkmnpqrstuvwxyz23456789"

_hasher = PasswordHasher()
_few_at_once = threading.Semaphore(2)  # each hash takes 64 MB while it is computed


def hashed(password: str) -> str:
    """Return the salted hash to store, or raise WorkspaceError if the password is too short or too long."""
    if not SHORTEST <= len(password) <= LONGEST or not password.strip():
        raise WorkspaceError(f"A password must have {SHORTEST} to {LONGEST:,} characters.")
    with _few_at_once:
        return _hasher.hash(_as_bytes(password))


def matches(password: str, stored: str) -> bool:
    """Return whether the password fits the stored hash.

    It takes just as long when `stored` is empty, so that the time does not tell which names exist.
    """
    try:
        with _few_at_once:
            _hasher.verify(stored or _decoy(), _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False
    return bool(stored)


def suggested() -> str:
    """Return a random password of about 79 bits, in characters that cannot be mistaken for one another."""
    groups = []
    for _ in range(4):
        groups.append("".join(secrets.choice(_UNMISTAKABLE_CHARACTERS) for _ in range(4)))
    return "-".join(groups)


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes())


def _as_bytes(password: str) -> bytes:
    """Normalise first, since keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")

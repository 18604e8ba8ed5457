"""Sign-ins, and the waits that slow down guessing. The database keeps only hashes of the tokens."""

import hashlib
import math
import secrets
from datetime import timedelta

from sqlalchemy.orm import Session

from db import accounts, models
from pcgcore.errors import AccessError, TooSoonError
from pcgcore.formats.text import folded
from pcgcore.workspace.core.store import Workspace, as_owner, transaction
from pcgcore.workspace.server import passwords
from pcgcore.workspace.server.accounts import user_named

FREE_TRIES = {"name": 5, "address": 30}  # a whole ward may share one address
_FIRST_WAIT_S, _LONGEST_WAIT_S = 5, 900
_FORGOTTEN_AFTER = {"name": timedelta(days=1), "address": timedelta(hours=1)}


def sign_in(workspace: Workspace, name: str, password: str, *, hours: float, address: str = "") -> str:
    """Return a token that `holder_of` knows for that many hours."""
    user, token = _verified(workspace, name, password, address), secrets.token_urlsafe(32)
    with transaction(as_owner(workspace), write=True) as session:
        if (current := session.get(models.User, user.id)) is None or current.password_hash != user.password_hash:
            raise AccessError("The account has just been changed; try again.")
        expiry = models.now() + timedelta(hours=hours)
        session.add(models.SignIn(token_hash=_hash(token), user_id=user.id, expires_at=expiry))
        _note(session, user.name, "sign-in", address)
    return token


def holder_of(workspace: Workspace, token: str) -> str | None:
    with transaction(as_owner(workspace)) as session:
        return accounts.holder_of(session, _hash(token))


def account_named(workspace: Workspace, name: str) -> str | None:
    """For a name that a proxy vouches for."""
    with transaction(as_owner(workspace)) as session:
        return row.name if (row := user_named(session, name)) else None


def sign_out(workspace: Workspace, token: str) -> None:
    with transaction(as_owner(workspace), write=True) as session:
        if name := accounts.holder_of(session, _hash(token)):
            session.delete(session.get_one(models.SignIn, _hash(token)))
            _note(session, name, "sign-out", "")


def change_password(workspace: Workspace, old: str, new: str) -> None:
    """Change the author's own password, and end all their sign-ins."""
    stored = passwords.hashed(new)
    user = _verified(workspace, workspace.author, old, "")
    with transaction(as_owner(workspace), write=True) as session:
        session.get_one(models.User, user.id).password_hash = stored
        accounts.end_sign_ins(session, user.id)
        _note(session, user.name, "account", "changed their own password")


def _verified(workspace: Workspace, name: str, password: str, address: str) -> models.User:
    # Hashed, since people type passwords into the box for the name.
    keys = {"name": _hash(folded(name))} | ({"address": address} if address else {})
    with transaction(as_owner(workspace), write=True) as session:
        _count_try(session, keys)  # before the check, so that guesses sent together are all counted
        user = user_named(session, name)
    right = passwords.matches(password, user.password_hash if user else "")
    with transaction(as_owner(workspace), write=True) as session:
        if user and right:
            for kind, key in keys.items():
                if row := session.get(models.Failure, f"{kind} {key}"):
                    row.count = 0 if kind == "name" else max(0, row.count - 1)
            return user
        _note(session, user.name if user else "(no such account)", "failed sign-in", address)
    raise AccessError("The name or the password is wrong.")


def _count_try(session: Session, keys: dict[str, str]) -> None:
    now = models.now()
    accounts.forget_old(session, failures_before=now - max(_FORGOTTEN_AFTER.values()))
    for kind, key in keys.items():
        if (row := session.get(models.Failure, f"{kind} {key}")) is None:
            session.add(row := models.Failure(key=f"{kind} {key}", count=0, last_at=now))
        if now - row.last_at > _FORGOTTEN_AFTER[kind]:
            row.count = 0
        if (over := row.count - FREE_TRIES[kind]) >= 0:
            wait = min(_FIRST_WAIT_S * 2 ** min(over, 20), _LONGEST_WAIT_S) - (now - row.last_at).total_seconds()
            if wait > 0:
                raise TooSoonError(math.ceil(wait))
        row.count, row.last_at = row.count + 1, now


def _note(session: Session, who: str, action: str, detail: str) -> None:
    session.add(models.Event(who=who, signed_in=action != "failed sign-in", action=action, dataset="", detail=detail))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()

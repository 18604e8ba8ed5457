"""Sign-ins, and the waits that slow down guessing. The database keeps only hashes of the tokens."""

import hashlib
import hmac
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

# Wrong passwords are counted twice: for the name, and for the network address, which a whole ward may share.
# A browser in which that person has signed in before has a count of its own instead, so no guesser can keep them out.
FREE_TRIES = {"name": 5, "address": 30, "browser": 5}
_FIRST_WAIT_S = 5  # after the free tries; it doubles with each further one
_LONGEST_WAIT_S = 900
_FORGOTTEN_AFTER = {"name": timedelta(days=1), "address": timedelta(hours=1), "browser": timedelta(days=1)}


def sign_in(workspace: Workspace, name: str, password: str, *, hours: float, address: str = "", mark: str = "") -> str:
    """Return a token that `holder_of` knows for that many hours, or raise AccessError.

    `address` is the browser's network address, if it is known. `mark` is any that `browser_mark` gave it.
    """
    user = _verified(workspace, name, password, address, mark)
    token = secrets.token_urlsafe(32)
    with transaction(as_owner(workspace), write=True) as session:
        current = session.get(models.User, user.id)
        if current is None or current.password_hash != user.password_hash:
            raise AccessError("The account has just been changed; try again.")
        expiry = models.now() + timedelta(hours=hours)
        session.add(models.SignIn(token_hash=_hash(token), user_id=user.id, expires_at=expiry))
        _note(session, user.name, "sign-in", address)
    return token


def browser_mark(workspace: Workspace, name: str) -> str:
    """Return what a browser keeps as proof that this person has signed in there. A new password makes it worthless."""
    with transaction(as_owner(workspace)) as session:
        user = user_named(session, name)
    number = secrets.token_hex(16)
    return f"{number}.{_signature(user, number)}" if user else ""


def _signature(user: models.User, number: str) -> str:
    return hmac.new(user.password_hash.encode(), number.encode(errors="replace"), "sha256").hexdigest()


def _is_marked_by(user: models.User | None, mark: str) -> bool:
    number, _, signature = mark.partition(".")
    if user is None or not user.password_hash:
        return False
    return hmac.compare_digest(signature.encode(errors="replace"), _signature(user, number).encode())


def holder_of(workspace: Workspace, token: str) -> str | None:
    """Return the name of the account that a token signs in, or None if it is unknown or has expired."""
    with transaction(as_owner(workspace)) as session:
        return accounts.holder_of(session, _hash(token))


def account_named(workspace: Workspace, name: str) -> str | None:
    """Return an account's own spelling of a name that a proxy vouches for, or None if there is no such account."""
    with transaction(as_owner(workspace)) as session:
        row = user_named(session, name)
        return row.name if row else None


def sign_out(workspace: Workspace, token: str) -> None:
    """End the sign-in that has this token, if there is one."""
    with transaction(as_owner(workspace), write=True) as session:
        name = accounts.holder_of(session, _hash(token))
        if name:
            session.delete(session.get_one(models.SignIn, _hash(token)))
            _note(session, name, "sign-out", "")


def change_password(workspace: Workspace, old: str, new: str) -> None:
    """Change the author's own password, and end all their sign-ins."""
    new_hash = passwords.hashed(new)
    user = _verified(workspace, workspace.author, old, address="")
    with transaction(as_owner(workspace), write=True) as session:
        session.get_one(models.User, user.id).password_hash = new_hash
        accounts.end_sign_ins(session, user.id)
        _note(session, user.name, "account", "changed their own password")


def _verified(workspace: Workspace, name: str, password: str, address: str, mark: str = "") -> models.User:
    """Return the account if the password is right. Otherwise raise AccessError, or TooSoonError after many tries."""
    # The name is hashed, since people type passwords into the box for the name.
    counter_keys = {"name": f"name {_hash(folded(name))}"}
    if address:
        counter_keys["address"] = f"address {address}"
    with transaction(as_owner(workspace), write=True) as session:
        user = user_named(session, name)
        if _is_marked_by(user, mark):
            counter_keys = {"browser": f"browser {_hash(mark)}"}
        _count_try(session, counter_keys)  # before the check, so that guesses sent together are all counted
    is_right = passwords.matches(password, user.password_hash if user else "")  # slow, so outside any transaction
    with transaction(as_owner(workspace), write=True) as session:
        if user and is_right:
            _forgive_try(session, counter_keys)
            return user
        _note(session, user.name if user else "(no such account)", "failed sign-in", address, signed_in=False)
    raise AccessError("The name or the password is wrong.")


def _count_try(session: Session, counter_keys: dict[str, str]) -> None:
    """Count a try as a failure, or raise TooSoonError if it must wait."""
    now = models.now()
    accounts.forget_old(session, failures_before=now - max(_FORGOTTEN_AFTER.values()))
    for kind, key in counter_keys.items():
        failures = session.get(models.Failure, key)
        if failures is None:
            failures = models.Failure(key=key, count=0, last_at=now)
            session.add(failures)
        since_last = now - failures.last_at
        if since_last > _FORGOTTEN_AFTER[kind]:
            failures.count = 0
        if failures.count >= FREE_TRIES[kind]:
            doublings = min(failures.count - FREE_TRIES[kind], 20)
            wait_s = min(_FIRST_WAIT_S * 2**doublings, _LONGEST_WAIT_S)
            remaining_s = wait_s - since_last.total_seconds()
            if remaining_s > 0:
                raise TooSoonError(math.ceil(remaining_s))
        failures.count += 1
        failures.last_at = now


def _forgive_try(session: Session, counter_keys: dict[str, str]) -> None:
    """Clear the name's count. The address gets only this try back, since others there may be guessing."""
    for kind, key in counter_keys.items():
        failures = session.get(models.Failure, key)
        if failures:
            failures.count = 0 if kind != "address" else max(0, failures.count - 1)


def _note(session: Session, who: str, action: str, detail: str, *, signed_in: bool = True) -> None:
    """Add a line to the audit log in the name of `who`. The transaction itself is the workspace owner's."""
    session.add(models.Event(who=who, signed_in=signed_in, action=action, dataset="", detail=detail))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()

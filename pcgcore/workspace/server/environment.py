"""What a shared server is told through its environment, and where it may listen."""

import ipaddress
import math
import os

from pcgcore.errors import PcgError
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.import_sources import import_folders
from pcgcore.workspace.server.accounts import has_accounts

_SHORTEST_SECRET = 32


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def check_can_serve(workspace: Workspace, host: str) -> None:
    if (not is_loopback(host) or proxy_secret()) and not has_accounts(workspace):
        where = "behind single sign-on" if is_loopback(host) else f"on {host or 'every address'}"
        raise PcgError(
            f"Serving {where} needs sign-in, and {workspace.path} has no account; add one with "
            "`pcg user add NAME --role admin`."
        )
    sign_in_hours()
    for folder in import_folders():
        if not folder.is_dir():
            raise PcgError(f"{folder}: there is no such folder to import from.")


def sign_in_hours() -> float:
    try:
        hours = float(given := os.environ.get("PCG_SIGN_IN_HOURS") or "12")
    except ValueError:
        hours = math.nan
    if not 0 < hours <= 24 * 365:
        raise PcgError(f"A sign-in must last more than 0 hours and a year at most, not {given!r}.")
    return hours


def proxy_secret() -> str:
    """What a single sign-on proxy sends to show that the name in its header is its own."""
    if 0 < len(secret := os.environ.get("PCG_PROXY_SECRET", "")) < _SHORTEST_SECRET:
        raise PcgError(f"PCG_PROXY_SECRET must have {_SHORTEST_SECRET} characters or more.")
    return secret

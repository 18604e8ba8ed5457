"""Serve a page's audio and downloads only to an account that was given them, and only while it keeps its rights.

Streamlit serves them to anyone who knows their address, which is a hash of their content.
"""

import threading
from collections import OrderedDict

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pcgcore.workspace.core.access import Access, Right

MEDIA = "/media/"
_MOST_REMEMBERED = 20_000
_given: OrderedDict[tuple[str, str], Access] = OrderedDict()  # by address and account, with its rights at the time
_lock = threading.Lock()
_downloader = threading.local()


def note_who_is_given_media() -> None:
    """From now on, note for whom each address is made. Streamlit has no public hook, so this wraps its storage."""
    storage = Runtime.instance().media_file_mgr._storage
    make_address = storage.get_url

    def noted_address(file_id: str) -> str:
        address = make_address(file_id)
        in_script = get_script_run_ctx(suppress_warning=True)
        access = st.session_state.get("access") if in_script else vars(_downloader).pop("access", None)
        if access and access.signed_in:
            with _lock:
                _given[address, access.name] = access
                _given.move_to_end((address, access.name))
                if len(_given) > _MOST_REMEMBERED:
                    _given.popitem(last=False)
        return address

    storage.get_url = noted_address  # type: ignore[method-assign]


def downloading_as(access: Access) -> None:
    """Say for whom this thread is making a download. That happens outside the page's script."""
    _downloader.access = access


def may_fetch(address: str, access: Access) -> bool:
    """Return whether an account was given this address, and has lost no right or dataset since."""
    then = _given.get((address, access.name))
    if then is None or then.user_id != access.user_id:
        return False
    keeps_datasets = access.datasets is None or (then.datasets is not None and access.sees(then.datasets))
    return keeps_datasets and all(access.may(right) for right in Right if then.may(right))

"""The app's entry: `streamlit run app.py`, or `pcg serve`."""

import asyncio
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import scipy.signal  # noqa: F401  (now, and not in the threads of the first requests)
import streamlit as st
from starlette.middleware import Middleware
from streamlit.runtime import Runtime

from pages.components.session import shared_workspace
from pages.editor import routes
from pages.gate import backup_downloads, signin
from pages.gate.guard import Guard
from pages.gate.media_access import watch_media
from pages.gate.upload_memory import release_uploads
from pcgcore.workspace.server.environment import check_can_serve
from pcgcore.workspace.server.worker import running_worker


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Check that the workspace may be served at this address, and run its worker for as long as the server runs."""
    check_can_serve(shared_workspace(), st.get_option("server.address") or "")
    # The libraries' objects live for good, so the garbage collector can skip them. Otherwise it spends half the time
    # of reading a large table on walking through them.
    gc.collect()
    gc.freeze()
    watch_media(Runtime.instance().media_file_mgr, shared_workspace())
    releasing = asyncio.create_task(release_uploads())
    with running_worker(shared_workspace()):
        yield
    releasing.cancel()


# The shell must be the script: beside a pages/ folder, a deep link would skip a script at this level.
app = st.App(
    Path(__file__).parent / "pages" / "shell.py",
    lifespan=lifespan,
    routes=[*signin.ROUTES, *backup_downloads.ROUTES, *routes.ROUTES],
    middleware=[Middleware(Guard)],
)

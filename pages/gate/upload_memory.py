"""Give back the memory of uploads. Streamlit holds them in memory, and keeps them after their browser has gone."""

import asyncio
import gc
from contextlib import suppress
from typing import Any

from streamlit.runtime import Runtime

from pcgcore.parallel.memory import give_back_memory

_EVERY_S = 20
_LEAST_BYTES = 20 * 10**6  # a smaller upload may wait, in case its browser comes back


async def release_uploads() -> None:
    """For as long as the server runs, close the sessions that hold large uploads and have lost their browser."""
    gone_before: set[str] = set()
    held_before = 0
    while True:
        await asyncio.sleep(_EVERY_S)
        # Streamlit has no public way to list uploads. Should this one go, the server still works.
        with suppress(AttributeError, RuntimeError):
            gone_before, held_before = sweep(Runtime.instance(), gone_before, held_before)


def sweep(runtime: Any, gone_before: set[str], held_before: int) -> tuple[set[str], int]:
    """Close each such session that was gone at the last sweep too. Return those that are gone, and the bytes held."""
    sizes = _bytes_by_session(runtime)
    gone = {
        session for session, size in sizes.items() if size >= _LEAST_BYTES and not runtime.is_active_session(session)
    }
    for session in gone & gone_before:
        runtime.close_session(session)
        runtime.uploaded_file_mgr.remove_session_files(session)
    held = sum(_bytes_by_session(runtime).values())
    if max(held_before, sum(sizes.values())) - held >= _LEAST_BYTES:
        gc.collect()
    give_back_memory()  # also what drawing a long recording has left
    return gone, held


def _bytes_by_session(runtime: Any) -> dict[str, int]:
    stored = list(runtime.uploaded_file_mgr.file_storage.items())
    return {session: sum(len(file.data) for file in list(files.values())) for session, files in stored}

"""Starting and ending our own processes, in the same way on Windows as elsewhere."""

import os
import sys
from typing import Any

_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` has this name only on Windows


def apart_from_console() -> dict[str, Any]:
    """Return the options of `subprocess.Popen` with which Ctrl+C does not reach the child."""
    if sys.platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def take_standard_input() -> int:
    """Move standard input to a descriptor that no child inherits, and return that. The null device takes its place.

    On Windows, a Python process hangs as it starts if another is waiting on the pipe that is its standard input
    (CPython issue 78961).
    """
    private = os.dup(0)
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return private

"""The first module that the nursery loads (see local.py). Importing it changes the process, so nothing else does."""

import gc
import os
import signal
from importlib import import_module

from pcgcore.parallel.local import ONE_THREAD
from pcgcore.parallel.memory import collect_as_before, collect_seldom

signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl+C, the command ends its workers itself
os.environ.update(ONE_THREAD)  # before any library has read them
collect_seldom()
# Without the freeze, a search for garbage would copy all the memory that the workers share.
os.register_at_fork(before=gc.freeze, after_in_child=collect_as_before)
for library in ("numba", "scipy.signal"):  # our modules load these only when they come to use them
    import_module(library)

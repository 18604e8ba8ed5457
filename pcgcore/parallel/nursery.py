"""The first module that the nursery loads (see local.py). Importing it changes the process, so nothing else does."""

import gc
import os
import signal

import numba  # noqa: F401  (our modules load these two only when they come to use them)
import scipy.signal  # noqa: F401

from pcgcore.parallel.memory import collect_as_before, collect_seldom

collect_seldom()
# Without the freeze, a search for garbage would copy all the memory that the workers share.
os.register_at_fork(before=gc.freeze, after_in_child=collect_as_before)
signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl+C, the command ends its workers itself

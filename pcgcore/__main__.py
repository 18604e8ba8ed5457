"""The process of the `pcg` command, which `python -m pcgcore` starts too."""

import atexit
import gc
import sys

from pcgcore.first_use import NOTICE, start_compiling
from pcgcore.parallel.local import LOCAL
from pcgcore.parallel.memory import collect_seldom

_ONLY_ASKING = {"-h", "--help", "--version"}


def run() -> None:
    """Set this process up for one command, and run that."""
    collect_seldom()
    atexit.register(gc.freeze)  # which spares the last search for garbage, through all that the libraries hold
    LOCAL.allow_forks()
    if sys.argv[1:] and not _ONLY_ASKING & set(sys.argv) and start_compiling():
        print(NOTICE, file=sys.stderr)
    from pcgcore.cli.main import main

    main()


if __name__ == "__main__":
    run()

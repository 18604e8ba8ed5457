"""The process of the `pcg` command, which `python -m pcgcore` starts too."""

import atexit
import gc

from pcgcore.parallel.local import LOCAL
from pcgcore.parallel.memory import collect_seldom


def run() -> None:
    """Set this process up for one command, and run that."""
    collect_seldom()
    atexit.register(gc.freeze)  # which spares the last search for garbage, through all that the libraries hold
    LOCAL.allow_forks()
    from pcgcore.cli.main import main

    main()


if __name__ == "__main__":
    run()

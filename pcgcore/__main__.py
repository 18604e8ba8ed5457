"""`python -m pcgcore` is `pcg`."""

from pcgcore.cli.main import main

if __name__ == "__main__":
    main()

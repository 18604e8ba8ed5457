"""Where a workspace's folder and database are."""

import os
from pathlib import Path

from platformdirs import user_data_path
from sqlalchemy import URL

from db.postgres import parse_url, without_password
from pcgcore.errors import WorkspaceError
from pcgcore.formats.text import read_text

DATABASE = "workspace.sqlite"
POINTER = "database.url"  # in its place, so that a command that is given no URL cannot start a second database


def workspace_path(path: str | Path | None) -> Path:
    chosen = path or os.environ.get("PCG_WORKSPACE") or user_data_path("pcg-workbench", appauthor=False)
    return Path(chosen).expanduser().resolve()


def is_workspace(folder: Path) -> bool:
    return (folder / DATABASE).is_file() or (folder / POINTER).is_file()


def database_url(folder: Path, given: str | None) -> URL | None:
    """Return the PostgreSQL database that is asked for, or that the folder points to. None means SQLite."""
    given = os.environ.get("PCG_DATABASE_URL", "") if given is None else given
    asked = _parsed(given, "The database URL") if given else None
    if (pointer := folder / POINTER).is_file():
        own = _parsed(read_text(pointer), str(pointer))
        if asked and without_password(asked) != without_password(own):
            raise WorkspaceError(
                f"{pointer}: this workspace is in {without_password(own)}, not {without_password(asked)}; "
                "if the database has moved, correct that file."
            )
        return asked or own
    if asked and (folder / DATABASE).exists():
        raise WorkspaceError(
            f"{folder}: this workspace is in SQLite. To move it to PostgreSQL, back it up without the database URL, "
            "and restore it into a new folder with it."
        )
    return asked


def _parsed(text: str, what: str) -> URL:
    try:
        return parse_url(text)
    except ValueError as error:
        raise WorkspaceError(f"{what}: {error}.") from None

"""Errors whose message is one sentence meant for the user."""


class PcgError(Exception):
    """Base of every error that the user can put right."""


class FormatError(PcgError):
    """A file cannot be read."""


class SignalError(PcgError, ValueError):
    """A signal does not suit the operation."""


class SpanError(PcgError, ValueError):
    """A span does not fit its tier or its recording."""


class MethodError(PcgError, ValueError):
    """A method is unknown, badly set, or does not suit the task."""


class TaskError(PcgError, ValueError):
    """The chosen recordings and labels cannot be scored."""


class WorkspaceError(PcgError):
    """The workspace lacks what was asked for, or cannot be used."""


class StorageError(WorkspaceError):
    """The database is busy, full or damaged. The same request may work later."""


class ConflictError(WorkspaceError):
    """An edit was made on a version that has changed since."""


class AccessError(WorkspaceError):
    """The account may not do this, or the password is wrong."""


class TooSoonError(AccessError):
    """There were too many wrong passwords."""

    def __init__(self, seconds: int) -> None:
        wait = f"{seconds} seconds" if seconds < 120 else f"{-(-seconds // 60)} minutes"
        super().__init__(f"There were too many wrong passwords; try again in {wait}.")
        self.seconds = seconds


class ClusterError(PcgError):
    """The Dask cluster cannot be used."""


class CancelledError(PcgError):
    """A job was stopped on request."""


def explain(error: BaseException) -> str:
    """Return any error as one line."""
    if isinstance(error, PcgError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(text.split())

"""The audit log: who changed or exported what. A change and its line are stored together, or neither is."""

from datetime import UTC, datetime

import pandas as pd
from sqlalchemy.orm import Session

from db import accounts, models
from pcgcore.errors import WorkspaceError
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.store import Workspace, transaction

ACTIONS = (
    *("export", "annotate", "comment", "assign", "configure", "update", "rename", "subset", "combine", "delete"),
    *("import", "demo", "screen", "audit", "compare", "reproduce", "train", "retrain", "package", "cancel", "resume"),
    *("erase", "backup", "account", "sign-in", "failed sign-in", "sign-out"),
)


def note(session: Session, action: str, dataset: str = "", detail: str = "") -> None:
    """`detail` must name no patient and no file: the log outlasts an erasure."""
    access = access_in(session)
    session.add(
        models.Event(who=access.name, signed_in=bool(access.user_id), action=action, dataset=dataset, detail=detail)
    )


def note_export(workspace: Workspace, dataset: str, what: str, *, right: Right = Right.LISTEN) -> None:
    with transaction(workspace, write=True, right=right) as session:
        note(session, "export", dataset, what)


def audit_log(
    workspace: Workspace, *, who: str = "", action: str = "", since: datetime | None = None, limit: int | None = None
) -> pd.DataFrame:
    """Return the log, newest first, with times in UTC.

    Without `signed_in`, `who` is only what they called themselves.
    """
    if action not in ("", *ACTIONS):
        raise WorkspaceError(f"There is no action {action!r}; choose from {', '.join(ACTIONS)}.")
    if since and since.tzinfo:
        since = since.astimezone(UTC).replace(tzinfo=None)
    with transaction(workspace, right=Right.ADMINISTER) as session:
        rows = accounts.events(session, who=who, action=action, since=since, limit=limit)
    return pd.DataFrame(map(tuple, rows), columns=["time", "who", "signed_in", "action", "dataset", "detail"])

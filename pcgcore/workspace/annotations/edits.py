"""Reading and saving annotations. Edits append, so every earlier version stays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from db import annotations, models
from db.annotations import FINAL, PERSON
from pcgcore.errors import ConflictError, WorkspaceError
from pcgcore.formats.text import folded, tidy
from pcgcore.quality.verdict import VERDICTS
from pcgcore.spans import VALUES, Span, Tiers, checked_spans
from pcgcore.workspace.core.access import Right, access_in
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.label_policies import spans_from_json, spans_to_json
from pcgcore.workspace.datasets.recordings import Recording, dataset_holding

_LONGEST_TEXT = {"comment": 10_000}
_CHOICES = {"quality": VERDICTS, "unsure": ("yes",)}


@dataclass
class Annotations:
    """One author's work on a recording. `kind` is "person", "import" or "final" (adjudicated).

    `versions` counts the edits of each value and tier.
    """

    author: str
    kind: str
    values: dict[str, str] = field(default_factory=dict)
    tiers: Tiers = field(default_factory=dict)
    versions: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    id: int
    author: str
    kind: str
    part: str
    value: str
    created_at: datetime


def get_annotations(workspace: Workspace, recording: Recording, *, as_of: int | None = None) -> list[Annotations]:
    """Return each author's current work, or their work just after the Change whose ID is `as_of`."""
    with transaction(workspace) as session:
        return by_author(
            _shown(session, recording, annotations.current_of_recording(session, recording.id, up_to=as_of))
        )


def by_author(rows: Iterable[models.Annotation]) -> list[Annotations]:
    found: dict[tuple[str, str], Annotations] = {}
    for row in rows:
        work = found.setdefault((row.author_kind, row.author), Annotations(row.author, row.author_kind))
        work.versions[row.part] = row.number
        if row.spans is None:
            work.values[row.part] = row.value
        else:
            work.tiers[row.part] = spans_from_json(row.spans)
    return list(found.values())


def get_history(workspace: Workspace, recording: Recording) -> list[Change]:
    """Return every edit of a recording, newest first."""
    with transaction(workspace) as session:
        return [Change(*row) for row in _shown(session, recording, annotations.history(session, recording.id))]


def annotate(
    workspace: Workspace,
    recording: Recording,
    part: str,
    content: str | Sequence[Span],
    *,
    final: bool = False,
    base: int | None = None,
    edit: str | None = None,
) -> int:
    """Save the author's new value ("label", "quality", "unsure", "comment") or tier of spans, and return its version.

    `final` saves it as the adjudicated one. With `base`, the version that was edited, a change made elsewhere
    meanwhile raises ConflictError. An `edit` ID that was stored before is not stored again.
    """
    content = (
        checked_value(part, content) if isinstance(content, str) else checked_spans(part, content, recording.length)
    )
    if part == "label" and isinstance(content, str):
        with transaction(workspace) as session:
            used = annotations.labels_in_use(session, dataset_holding(session, recording).id)
        content = {folded(label): label for label in used}.get(folded(content), content)
    right = Right.JUDGE if part == "quality" and not final else Right.ANNOTATE
    with transaction(workspace, write=True, right=right) as session:
        dataset = dataset_holding(session, recording, unblinded=final)
        if edit and (stored := annotations.with_edit(session, edit)):
            return stored.number
        author = (FINAL if final else PERSON, workspace.author)
        number = append(session, recording.id, part, content, author, base=base, edit=edit)
        if session.new:
            note(
                session,
                "annotate",
                dataset.name,
                f"recording {recording.id}: {'final ' * final}{part}, version {number}",
            )
        return number


def append(
    session: Session,
    recording_id: int,
    part: str,
    content: str | Sequence[Span],
    author: tuple[str, str],
    *,
    base: int | None = None,
    edit: str | None = None,
    first: bool = False,
) -> int:
    """Add a version by `author`, which is (kind, name), unless it says what the last one says.

    Adjudicators share one line of versions. `first` spares the look-up for a recording that was only just added.
    """
    value, spans = (content, None) if isinstance(content, str) else ("", spans_to_json(content))
    last = None if first else annotations.latest(session, recording_id, part, *author)
    number = last.number if last else 0
    if base is not None and base != number:
        raise ConflictError(f"The {part} of this recording changed in another tab since it was opened here.")
    if last and not edit and (last.value, last.spans) == (value, spans):
        return number
    row = models.Annotation(
        recording_id=recording_id, part=part, number=number + 1, edit=edit, value=value, spans=spans
    )
    row.author_kind, row.author = author
    session.add(row)
    return number + 1


def checked_value(part: str, value: str) -> str:
    if part not in VALUES:
        raise WorkspaceError(f"A whole recording has the values {', '.join(VALUES)}, but no {part!r}.")
    if len(value) > (longest := _LONGEST_TEXT.get(part, 200)):
        raise WorkspaceError(f"A {part} may have {longest:,} characters at most.")
    if value and value not in _CHOICES.get(part, (value,)):
        raise WorkspaceError(f"The value of {part} must be {' or '.join(_CHOICES[part])}, or empty, not {value!r}.")
    return value.replace("\0", "") if part == "comment" else tidy(value)


def _shown(session: Session, recording: Recording, rows: Sequence[Any]) -> Sequence[Any]:
    if not (access := access_in(session)).is_blinded(dataset_holding(session, recording)):
        return rows
    return [row for row in rows if (row.author_kind, row.author) == (PERSON, access.name)]

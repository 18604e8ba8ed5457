"""Reading and saving a person's annotations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import index

from sqlalchemy.orm import Session

from db import annotations, models
from pcgcore.errors import ConflictError, WorkspaceError
from pcgcore.formats.text import folded, tidy
from pcgcore.quality.verdict import VERDICTS
from pcgcore.spans import BEATS, NOISE, STATES, Span, Tiers
from pcgcore.workspace.labels import spans_from_json, spans_to_json, values_that_count
from pcgcore.workspace.recordings import Recording
from pcgcore.workspace.store import Workspace, transaction

TIERS = {
    "states": STATES,
    "events": ("murmur", "S3", "S4", "click", "rub"),
    "beats": tuple(BEATS),
    "rhythm": ("N", "AFIB", "AFL", "SVTA", "VT", "B", "T", "P"),
    "noise": (NOISE,),
}
TIERS_OF = {"pcg": ("states", "events", "noise"), "ecg": ("beats", "rhythm", "noise")}
VALUES = ("label", "quality", "comment")
_LONGEST_TEXT = {"comment": 10_000}


@dataclass
class Annotations:
    """One author's current work on a recording. `versions` counts the edits of each value and tier."""

    author: str
    kind: str
    values: dict[str, str] = field(default_factory=dict)
    tiers: Tiers = field(default_factory=dict)
    versions: dict[str, int] = field(default_factory=dict)


def get_annotations(workspace: Workspace, recording: Recording) -> list[Annotations]:
    """Return each author's work. `kind` is "person" or "import"."""
    found: dict[tuple[str, str], Annotations] = {}
    with transaction(workspace) as session:
        for row in annotations.current_of_recording(session, recording.id):
            work = found.setdefault((row.author_kind, row.author), Annotations(row.author, row.author_kind))
            work.versions[row.part] = row.number
            if row.spans is None:
                work.values[row.part] = row.value
            else:
                work.tiers[row.part] = spans_from_json(row.spans)
    return list(found.values())


def annotate(
    workspace: Workspace,
    recording: Recording,
    part: str,
    content: str | Sequence[Span],
    *,
    base: int | None = None,
    edit: str | None = None,
) -> int:
    """Save the author's new value ("label", "quality", "comment") or tier of spans, and return its version.

    With `base`, the version that was edited, a change made elsewhere meanwhile raises ConflictError. An `edit` ID
    that was stored before is not stored again.
    """
    content = (
        _checked_value(part, content) if isinstance(content, str) else checked_spans(part, content, recording.length)
    )
    with transaction(workspace, write=True) as session:
        if edit and (stored := annotations.with_edit(session, edit)):
            return stored.number
        if part == "label" and isinstance(content, str):
            known = {folded(label): label for label in values_that_count(session, recording._dataset_id, part).values()}
            content = known.get(folded(content), content)
        return append(
            session, recording.id, part, content, (annotations.PERSON, workspace.author), base=base, edit=edit
        )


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

    `first` spares the look-up for a recording that was only just added.
    """
    value, spans = (content, None) if isinstance(content, str) else ("", spans_to_json(content))
    last = None if first else annotations.latest(session, recording_id, part, *author)
    number = last.number if last else 0
    if base is not None and base != number:
        raise ConflictError(f"The {part} of this recording changed in another tab since it was opened here.")
    if last and not edit and (last.value, last.spans) == (value, spans):
        return number
    session.add(
        models.Annotation(
            recording_id=recording_id,
            part=part,
            author_kind=author[0],
            author=author[1],
            number=number + 1,
            edit=edit,
            value=value,
            spans=spans,
        )
    )
    return number + 1


def checked_spans(tier: str, spans: Sequence[Span], length: int) -> list[Span]:
    if tier not in TIERS:
        raise WorkspaceError(f"Spans go in one of the tiers {', '.join(TIERS)}, not in {tier!r}.")
    try:
        ordered = sorted(
            (Span(index(span.start), index(span.end), tidy(span.label), span.confidence) for span in spans),
            key=lambda span: (span.start, span.end),
        )
    except TypeError as error:
        raise WorkspaceError("A span needs a start and an end in whole samples, and a label.") from error
    for span in ordered:
        if not 0 <= span.start < span.end <= length:
            raise WorkspaceError(f"The span from {span.start} to {span.end} is not within the {length} samples.")
        if tier == "states" and span.label not in STATES:
            raise WorkspaceError(f"A cardiac state is one of {', '.join(STATES)}, not {span.label!r}.")
        if not 0 < len(span.label) <= 200:
            raise WorkspaceError("A span's label must be 1 to 200 characters.")
    if tier == "states" and any(one.end > other.start for one, other in pairwise(ordered)):
        raise WorkspaceError("Cardiac states must not overlap.")
    return ordered


def _checked_value(part: str, value: str) -> str:
    if part not in VALUES:
        raise WorkspaceError(f"A whole recording has a {', '.join(VALUES)}, but no {part!r}.")
    if len(value) > (longest := _LONGEST_TEXT.get(part, 200)):
        raise WorkspaceError(f"A {part} may have {longest:,} characters at most.")
    if part == "quality" and value not in ("", *VERDICTS):
        raise WorkspaceError(f"A quality verdict is one of {', '.join(VERDICTS)}, not {value!r}.")
    return value if part == "comment" else tidy(value)

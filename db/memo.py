"""Keep large answers between transactions, for as long as the rows behind them are unchanged.

The database holds one number, the revision. Any write to one of the `_WATCHED` tables raises it, in whatever process
that happens, and answers from an earlier revision are dropped. Annotations are only appended, so answers about them
are brought up to date instead.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import event, func, select, update
from sqlalchemy.orm import Session

from db.models import Annotation, Recording, Revision

T = TypeVar("T")
RecordingIds = Sequence[int] | None  # some of a dataset's recordings, or None for all

_WATCHED = {"datasets", "recordings", "screenings", "murmurs", "queue_items", "run_recordings"}
_MOST_ANSWERS = 64
# Beyond either of these, an answer is read again whole instead of being brought up to date.
_MOST_NEW_ANNOTATIONS = 10_000
_MOST_EDITED_RECORDINGS = 500


class Memo:
    """The most recently used answers of the newest revision. Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._revision = 0
        self._answers: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, revision: int, key: Hashable) -> Any:
        """Return the answer that is kept for this revision, or None."""
        with self._lock:
            if revision != self._revision or key not in self._answers:
                return None
            self._answers.move_to_end(key)
            return self._answers[key]

    def put(self, revision: int, key: Hashable, answer: Any) -> None:
        """Keep an answer, unless a newer revision has been seen already."""
        with self._lock:
            if revision > self._revision:
                self._revision = revision
                self._answers = OrderedDict()
            if revision == self._revision:
                self._answers[key] = answer
            if len(self._answers) > _MOST_ANSWERS:
                self._answers.popitem(last=False)

    def clear(self) -> None:
        """Forget every answer."""
        with self._lock:
            self._answers.clear()


class _AnswerByRecording(NamedTuple, Generic[T]):
    last_annotation: int  # the newest that it takes into account
    by_recording: dict[int, T]


@contextmanager
def tracking_revision(session: Session) -> Iterator[None]:
    """Raise the revision on leaving, if the session wrote to a watched table."""
    written_tables: set[str] = set()

    @event.listens_for(session.connection(), "after_execute")
    def note_table(connection: Any, statement: Any, *rest: Any) -> None:
        if getattr(statement, "is_dml", False):  # an INSERT, UPDATE or DELETE
            written_tables.add(statement.table.name)

    yield
    session.flush()
    if written_tables & _WATCHED:
        session.execute(update(Revision).values(number=Revision.number + 1))


def remembered(session: Session, key: Hashable, compute: Callable[[], T]) -> T:
    """Return what `compute` gives, or gave at this revision. The answer is shared, so do not alter it.

    `compute` may read only watched tables and rows that never change.
    """
    memo = session.info.get(Memo)
    if memo is None:  # a writer has none, since it may see rows that are never committed
        return compute()
    revision = _revision(session)
    answer = memo.get(revision, key)
    if answer is None:
        answer = compute()
        memo.put(revision, key, answer)
    return answer


def remembered_by_recording(
    session: Session, dataset_id: int, key: Hashable, compute: Callable[[RecordingIds], dict[int, T]]
) -> dict[int, T]:
    """Return an answer by recording ID that rests on annotations. It is shared, so do not alter it.

    `compute` is given the recordings that were edited since it was last asked, or None for all.
    """
    memo = session.info.get(Memo)
    if memo is None:
        return compute(None)
    revision = _revision(session)
    last_annotation = session.scalar(select(func.max(Annotation.id))) or 0
    kept = memo.get(revision, (dataset_id, key))
    if kept is not None and kept.last_annotation == last_annotation:
        return kept.by_recording

    if kept is not None and 0 < last_annotation - kept.last_annotation <= _MOST_NEW_ANNOTATIONS:
        answer = _brought_up_to_date(session, dataset_id, kept, compute)
    else:
        answer = compute(None)
    memo.put(revision, (dataset_id, key), _AnswerByRecording(last_annotation, answer))
    return answer


def _brought_up_to_date(
    session: Session, dataset_id: int, kept: _AnswerByRecording[T], compute: Callable[[RecordingIds], dict[int, T]]
) -> dict[int, T]:
    query = select(Annotation.recording_id, Recording.dataset_id).join(Recording)
    new_annotations = session.execute(query.where(Annotation.id > kept.last_annotation))
    edited = {row.recording_id for row in new_annotations if row.dataset_id == dataset_id}
    if not edited:
        return kept.by_recording
    if len(edited) > _MOST_EDITED_RECORDINGS:
        return compute(None)
    fresh = compute(list(edited))
    answer = kept.by_recording | fresh
    for recording_id in edited - fresh.keys():  # such as one whose label was cleared
        answer.pop(recording_id, None)
    return answer


def _revision(session: Session) -> int:
    if Revision not in session.info:
        session.info[Revision] = session.scalar(select(Revision.number))
    return session.info[Revision]

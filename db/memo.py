"""Keep large answers between transactions, for as long as the rows behind them stand.

Any write to one of the `_WATCHED` tables raises the revision, in whatever process it happens. Annotations are only
appended, so answers about them are brought up to date instead.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sqlalchemy import event, func, select, update
from sqlalchemy.orm import Session

from db.models import Annotation, Recording, Revision

T = TypeVar("T")

_WATCHED = {"datasets", "recordings", "screenings", "queue_items", "run_recordings"}
_MOST_KEPT = 64
_MOST_FOLLOWED = 500  # edited recordings; beyond that, everything is read again


class Memo:
    def __init__(self) -> None:
        self._lock, self._revision = threading.Lock(), 0
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, revision: int, key: Hashable) -> Any:
        with self._lock:
            if revision != self._revision or key not in self._kept:
                return None
            self._kept.move_to_end(key)
            return self._kept[key]

    def put(self, revision: int, key: Hashable, value: Any) -> None:
        with self._lock:
            if revision > self._revision:
                self._revision, self._kept = revision, OrderedDict()
            if revision == self._revision:
                self._kept[key] = value
            if len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()


@contextmanager
def count_changes(session: Session) -> Iterator[None]:
    written: set[str] = set()

    @event.listens_for(session.connection(), "after_execute")
    def note(connection: Any, statement: Any, *rest: Any) -> None:
        if getattr(statement, "is_dml", False):
            written.add(statement.table.name)

    yield
    session.flush()
    if written & _WATCHED:
        session.execute(update(Revision).values(number=Revision.number + 1))


def remembered(session: Session, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute` may read watched tables and rows that never change. Its answer is shared, so do not alter it."""
    if (memo := session.info.get(Memo)) is None:  # a writer may see rows that are never committed
        return compute()
    if (value := memo.get(revision := _revision(session), key)) is None:
        memo.put(revision, key, value := compute())
    return value


def followed(
    session: Session, dataset_id: int, key: Hashable, compute: Callable[[Sequence[int] | None], dict[int, T]]
) -> dict[int, T]:
    """Like `remembered`, for an answer by recording ID that rests on annotations.

    `compute` is given the recordings that were edited since, or None for all.
    """
    if (memo := session.info.get(Memo)) is None:
        return compute(None)
    revision, last = _revision(session), session.scalar(select(func.max(Annotation.id))) or 0
    since, known = memo.get(revision, key := (dataset_id, key)) or (None, {})
    if since == last:
        return known
    if since is None or not 0 < last - since <= _MOST_FOLLOWED * 20:
        known = compute(None)
    else:
        query = select(Annotation.recording_id, Recording.dataset_id).join(Recording).where(Annotation.id > since)
        edited = {number for number, dataset in session.execute(query) if dataset == dataset_id}
        if len(edited) > _MOST_FOLLOWED:
            known = compute(None)
        elif edited:
            fresh = compute(list(edited))
            known = known | fresh
            for number in edited - fresh.keys():
                known.pop(number, None)
    memo.put(revision, key, (last, known))
    return known


def _revision(session: Session) -> int:
    if Revision not in session.info:
        session.info[Revision] = session.scalar(select(Revision.number))
    return session.info[Revision]

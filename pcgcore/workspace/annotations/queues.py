"""Who reads which recordings, in what order, and how far they have come."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from db import accounts, annotations, catalog, queues
from db.annotations import FINAL, PERSON
from pcgcore.errors import WorkspaceError
from pcgcore.workspace.annotations.agreement import agreement
from pcgcore.workspace.core.access import Right, access_in, access_of_user, open_dataset
from pcgcore.workspace.core.audit_log import note
from pcgcore.workspace.core.store import Workspace, checked_author, transaction
from pcgcore.workspace.datasets.lookup import Dataset, find_dataset, get_dataset, list_recordings

ASSIGNED, ALL = "Assigned to me", "All recordings"
UNLABELLED, DOUBTFUL, DISPUTED = "Without a label", "Doubtful quality first", "Disagreement first"


def assign(
    workspace: Workspace,
    dataset: str,
    people: Sequence[str],
    *,
    overlap: float = 0.2,
    unlabelled: bool = False,
    seed: int = 0,
) -> dict[str, int]:
    """Share the recordings out evenly, and give the fraction `overlap` to two people. Return how many each has.

    It replaces earlier assignments. Work that was done stays.
    """
    names = list(dict.fromkeys(map(checked_author, people)))
    if not names:
        raise WorkspaceError("Name at least one person to assign recordings to.")
    if not 0 <= overlap <= 1:
        raise WorkspaceError(f"The overlap must be a share from 0 to 1, not {overlap}.")
    table = list_recordings(workspace, dataset)
    ids = np.random.default_rng(seed).permutation(table.loc[(table["label"] == "") | (not unlabelled), "id"]).tolist()
    pairs = [(number, names[at % len(names)]) for at, number in enumerate(ids)]
    if len(names) > 1:  # the second reader changes from round to round, so that every two people meet
        doubled = enumerate(ids[: round(overlap * len(ids))])
        pairs += [
            (number, names[(at + 1 + at // len(names) % (len(names) - 1)) % len(names)]) for at, number in doubled
        ]
    _replace(workspace, dataset, ASSIGNED, pairs)
    return {name: sum(reader == name for _, reader in pairs) for name in names}


def save_queue(workspace: Workspace, dataset: str, name: str, ids: Sequence[int]) -> None:
    """Keep a list of recordings that anyone can work through, in this order."""
    _replace(workspace, dataset, name, [(number, "") for number in dict.fromkeys(ids)])


def next_dataset(workspace: Workspace, datasets: Sequence[Dataset]) -> Dataset:
    """The newest in which the author has been assigned recordings, or else the newest."""
    with transaction(workspace) as session:
        own = (one for one in reversed(datasets) if ASSIGNED in queues.names_for(session, one.id, workspace.author))
        return next(own, datasets[-1])


def queue_names(workspace: Workspace, dataset: Dataset) -> list[str]:
    with transaction(workspace) as session:
        saved = queues.names_for(session, dataset.id, workspace.author)
        blinded = access_in(session).is_blinded(open_dataset(session, dataset.id))
    return [
        *(name for name in saved if name == ASSIGNED),
        ALL,
        UNLABELLED,
        DOUBTFUL,
        *[DISPUTED] * (not blinded),
        *(name for name in saved if name != ASSIGNED),
    ]


def queue(workspace: Workspace, dataset: Dataset, name: str, table: pd.DataFrame) -> list[int]:
    """Return the IDs in a queue. `table` is the dataset's recordings as the author may see them."""
    if name == DISPUTED:
        return list(agreement(workspace, dataset.name).disagreement)
    if name == DOUBTFUL:
        doubtful = table[table["verdict"].isin(["doubtful", "poor"])]
        return doubtful.sort_values(["verdict", "quality"], kind="stable")["id"].tolist()
    if name in (ALL, UNLABELLED):
        return table.loc[(table["label"] == "") | (name == ALL), "id"].tolist()
    with transaction(workspace) as session:
        items = queues.items(session, open_dataset(session, dataset.id).id, name)
    ids = [*items.get("", ()), *items.get(workspace.author, ())]
    return table.loc[table["id"].isin(ids), "id"].tolist() if name == ASSIGNED else ids


def resume(
    workspace: Workspace, dataset: Dataset, ids: Sequence[int], *, final: bool = False
) -> tuple[int | None, int]:
    """Return where the author stopped in a queue, and how many of it they have done."""
    started, done = _work(workspace, dataset.id, FINAL if final else PERSON).get(
        "" if final else workspace.author, ([], set())
    )
    places = {number: at for at, number in enumerate(ids)}
    last = next((places[number] for number in reversed(started) if number in places), 0)
    onward = [*ids[last:], *ids[:last]]
    return next((number for number in onward if number not in done), next(iter(onward), None)), len(
        done & places.keys()
    )


def progress_of_team(workspace: Workspace, dataset: str) -> pd.DataFrame:
    """For each person: recordings assigned, those of them done, and all that they have done or only started."""
    number = get_dataset(workspace, dataset).id
    work = _work(workspace, number, PERSON)
    with transaction(workspace) as session:
        items = queues.items(session, number, ASSIGNED)
    rows = []
    for name in sorted({*work, *items}):
        assigned = set(items.get(name, ()))
        (started, done) = work.get(name, ([], set()))
        rows.append((name, len(assigned), len(assigned & done), len(done), len(set(started) - done)))
    return pd.DataFrame(rows, columns=["annotator", "assigned", "assigned_done", "done", "started"])


def known_people(workspace: Workspace, dataset: Dataset | None = None) -> list[str]:
    """The accounts that can annotate the dataset or, with no accounts, everyone who has annotated or is to."""
    with transaction(workspace, right=Right.RESEARCH) as session:
        if dataset and accounts.any_user(session):
            return _annotators(session, dataset.id)
        numbers = [number for number in catalog.dataset_names(session) if access_in(session).sees([number])]
        names = {name for one in numbers for name in (*annotations.people(session, one), *queues.people(session, one))}
    return sorted(names, key=str.casefold)


def _annotators(session: Session, dataset_id: int) -> list[str]:
    everyone = (access_of_user(session, user.name) for user in accounts.all_users(session))
    return [one.name for one in everyone if one.may(Right.ANNOTATE) and one.sees([dataset_id])]


def _replace(workspace: Workspace, dataset: str, name: str, pairs: list[tuple[int, str]]) -> None:
    with transaction(workspace, write=True) as session:
        home, readers = find_dataset(session, dataset), sorted({reader for _, reader in pairs} - {""})
        if accounts.any_user(session) and (unable := set(readers) - set(_annotators(session, home.id))):
            raise WorkspaceError(f"{min(unable)!r} has no clinician's account with access to {home.name!r}.")
        queues.replace(session, home.id, name, pairs)
        note(session, "assign", home.name, f"to {', '.join(readers)}" if readers else name)


def _work(workspace: Workspace, dataset_id: int, kind: str) -> dict[str, tuple[list[int], set[int]]]:
    """By author: the recordings touched, in order, and those done. Done is a diagnosis, "unsure", or saved beats."""
    work: dict[str, tuple[list[int], set[int]]] = {}
    with transaction(workspace) as session:
        edits = annotations.current_edits(session, open_dataset(session, dataset_id).id, kind)
    for _, recording, author, part, value in sorted(edits):
        started, done = work.setdefault("" if kind == FINAL else author, ([], set()))
        started += [recording] * (part != "quality")
        if (part in ("label", "unsure") and value) or part == "beats":
            done.add(recording)
    return work

"""Who reads which recordings, in what order, and how far they have come."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from db import annotations, queues
from db.annotations import FINAL, PERSON
from pcgcore.errors import WorkspaceError
from pcgcore.workspace.agreement import agreement
from pcgcore.workspace.datasets import Dataset, get_dataset, list_recordings
from pcgcore.workspace.store import Workspace, checked_author, transaction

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


def queue_names(workspace: Workspace, dataset: Dataset) -> list[str]:
    with transaction(workspace) as session:
        saved = queues.names_for(session, dataset.id, workspace.author)
    return [
        *(name for name in saved if name == ASSIGNED),
        ALL,
        UNLABELLED,
        DOUBTFUL,
        DISPUTED,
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
        ids = [
            row.recording_id for row in queues.items(session, dataset.id, name) if row.author in ("", workspace.author)
        ]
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
    for name in sorted({*work, *(row.author for row in items)}):
        assigned = {row.recording_id for row in items if row.author == name}
        (started, done) = work.get(name, ([], set()))
        rows.append((name, len(assigned), len(assigned & done), len(done), len(set(started) - done)))
    return pd.DataFrame(rows, columns=["annotator", "assigned", "assigned_done", "done", "started"])


def known_people(workspace: Workspace) -> list[str]:
    with transaction(workspace) as session:
        return sorted({*annotations.people(session), *queues.people(session)}, key=str.casefold)


def _replace(workspace: Workspace, dataset: str, name: str, pairs: list[tuple[int, str]]) -> None:
    number = get_dataset(workspace, dataset).id
    with transaction(workspace, write=True) as session:
        queues.replace(session, number, name, pairs)


def _work(workspace: Workspace, dataset_id: int, kind: str) -> dict[str, tuple[list[int], set[int]]]:
    """By author: the recordings touched, in order, and those done. Done is a diagnosis, "unsure", or saved beats."""
    work: dict[str, tuple[list[int], set[int]]] = {}
    with transaction(workspace) as session:
        for row in annotations.touched(session, dataset_id, kind):
            started, done = work.setdefault("" if kind == FINAL else row.author, ([], set()))
            started += [row.recording_id] * (row.part != "quality")
            if (row.part in ("label", "unsure") and row.value) or row.part == "beats":
                done.add(row.recording_id)
    return work

"""Run a published method as its paper did, and again with patients kept apart."""

import re
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from pcgcore.errors import MethodError, TaskError
from pcgcore.evaluation.papers import PAPERS, Figure, Paper, Trial
from pcgcore.methods.method import Method, check_suits
from pcgcore.methods.recipes import RECIPES
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.spans import COMBINED
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import list_recordings
from pcgcore.workspace.runs.comparisons import make_spec, run_now
from pcgcore.workspace.runs.results import Run, get_details, get_predictions
from pcgcore.workspace.runs.tasks import Task, select


@dataclass(frozen=True)
class Reproduction:
    """Each of `rows` has a figure's three values, as percentages or ranks, and the runs that ours come from."""

    recipe: str
    dataset: str
    rows: list[dict[str, Any]]
    notes: list[str]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows).astype(
            {"paper": float, "paper_protocol": float, "grouped": float, "grouped_run": "Int64"}
        )


def reproduce(
    workspace: Workspace, recipe: str, dataset: str, *, seed: int = 0, progress: Progress = silent
) -> Reproduction:
    """Return the paper's figures beside ours under its protocol and under `grouped`."""
    return Reproduction(
        **perform(
            workspace, start_reproduction(workspace, recipe, dataset, seed=seed, background=False), work, progress
        )
    )


def start_reproduction(
    workspace: Workspace, recipe: str, dataset: str, *, seed: int = 0, background: bool = True
) -> Job:
    task = default_task(workspace, recipe, dataset)
    selection = select(workspace, task)
    for figure in PAPERS[recipe].figures():
        check_suits(figure.method, signal=selection.signal, by_piece=task.by_piece, classes=list(selection.sizes))
    arguments = {"recipe": recipe, "dataset": selection.task.dataset, "seed": seed}
    return submit(workspace, "reproduce", f"Reproduce {recipe} on {dataset}", arguments, background=background)


def default_task(workspace: Workspace, recipe: str, dataset: str) -> Task:
    if recipe not in PAPERS:
        raise MethodError(f"There is no published recipe {recipe!r}; choose from {', '.join(PAPERS)}.")
    paper, table = PAPERS[recipe], list_recordings(workspace, dataset)
    if not (table["kind"] == RECIPES[recipe].variant().features.part.signal).any():
        raise TaskError(
            f"{dataset!r} has the wrong kind of signal for {recipe}, which suits {' and '.join(paper.datasets)}."
        )
    return Task(dataset=dataset, classes=_valve_classes(paper, set(table["label"])), **paper.task)


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    recipe, task = arguments["recipe"], default_task(workspace, arguments["recipe"], arguments["dataset"])
    figures = PAPERS[recipe].figures()
    wanted: dict[Trial, dict[str, Method]] = defaultdict(dict)
    for figure in figures:
        for trial in filter(None, (figure.trial, _grouped(figure.trial))):
            wanted[trial][figure.method.name] = figure.method
    runs: dict[Trial | None, Run] = {}
    for done, (trial, methods) in enumerate(wanted.items()):
        spec = make_spec(
            task,
            list(methods.values()),
            protocol=trial.protocol,
            folds=trial.folds,
            seed=arguments["seed"],
            test_share=trial.test_share,
        )
        runs[trial] = run_now(workspace, spec, part_of(progress, done / len(wanted), (done + 1) / len(wanted)))
    rows = [_row(workspace, figure, runs[figure.trial], runs.get(_grouped(figure.trial))) for figure in figures]
    first = runs[_grouped(figures[0].trial)]  # it tests every sample once
    failures = [f"{name} failed: {error}" for run in runs.values() for name, error in run.failures.items()]
    notes = [
        f"The paper used {PAPERS[recipe].data}.",
        _our_data(workspace, first),
        *first.notes,
        *dict.fromkeys(failures),
    ]
    return asdict(Reproduction(recipe, first.title, rows, notes))


def _valve_classes(paper: Paper, labels: set[str]) -> dict[str, str]:
    """Know a class by a label's first word, so that a folder named AS_New counts. Other labels stay as they are."""
    known = {name.casefold(): group for name, group in (paper.valve_classes or {}).items()}
    known |= {"n": known["normal"]} if known else {}
    words = {label: re.split(r"[\W_]", label)[0].casefold() for label in sorted(labels) if COMBINED not in label}
    classes = {label: known[word] for label, word in words.items() if word in known}
    return classes if len(set(classes.values())) > 1 else {}


def _grouped(trial: Trial) -> Trial | None:
    return Trial("grouped", trial.grouped_folds, None) if trial.grouped_folds else None


def _row(workspace: Workspace, figure: Figure, theirs: Run, grouped: Run | None) -> dict[str, Any]:
    row = {
        "figure": figure.row,
        "paper": figure.published,
        "paper_protocol": _value(workspace, figure, theirs),
        "grouped": _value(workspace, figure, grouped) if grouped else None,
        "paper_protocol_run": theirs.id,
        "grouped_run": grouped.id if grouped else None,
    }
    result = next((one for one in theirs.results if one["method"] == figure.method.name), None)
    if result and figure.measure == "accuracy":  # over the repeats of the paper's protocol
        for name, scale in (("accuracy", 100), ("mse", 1)):
            values = scale * np.array([fold[name] for fold in result["by_fold"]])
            statistics = {
                "least": values.min(),
                "greatest": values.max(),
                "mean": values.mean(),
                "variance": values.var(),
            }
            row |= {f"{name}_{key}": round(float(value), 6) for key, value in statistics.items()}
    return row


def _value(workspace: Workspace, figure: Figure, run: Run) -> float | None:
    result = next((one for one in run.results if one["method"] == figure.method.name), None)
    if result and figure.measure.startswith("rank "):
        ranks = [
            fold["reducers"][0]["ranks"][figure.measure[5:]]
            for fold in get_details(workspace, run.id, figure.method.name)
        ]
        return float(np.median(ranks))
    return round(100 * result[figure.measure], 2) if result and figure.measure in result else None


def _our_data(workspace: Workspace, run: Run) -> str:
    scored = get_predictions(workspace, run.id, method=run.baselines[0]["method"])
    patients = scored.loc[scored["patient"] != "", "patient"].nunique()
    return (
        f"We tested {run.baselines[0]['n']:,} {run.spec.task.unit}s of {run.title} ({', '.join(run.classes)}), from "
        f"{scored['recording'].nunique():,} recordings of {patients or 'an unknown number of'} patients."
    )

"""What is wrong with a dataset, before anyone trains on it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from pcgcore.evaluation.confounds import find_confounds
from pcgcore.evaluation.covariates import in_bands
from pcgcore.evaluation.measures import NO_SOURCE
from pcgcore.evaluation.metrics import class_order
from pcgcore.evaluation.protocols import link_groups, recording_units
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.workspace.core.jobs import Job, perform, submit
from pcgcore.workspace.core.store import Workspace, access_of
from pcgcore.workspace.datasets.duplicates import find_duplicates
from pcgcore.workspace.datasets.lookup import get_dataset, list_datasets, list_recordings
from pcgcore.workspace.datasets.table import covariates_of

FEW_PATIENTS = 10
_UNITS = {"sample rate": "Hz", "duration": "s"}
_USUAL_REMEDY = "A method may learn this in place of the disease. Compare recordings that are alike in it."
_REMEDIES = {
    "source": "Read the scores within each source, and test with leave-source-out.",
    "sample rate": "Enter the device as the source, and read the scores within each.",
    "duration": "Find out why the classes were recorded differently, and use no feature that reveals the length.",
}


@dataclass(frozen=True)
class Finding:
    """`pairs` are rows of `find_duplicates`. `counts` are recordings by a fact's value, then by label."""

    kind: str
    summary: str
    remedy: str
    recordings: list[str]
    pairs: list[dict[str, Any]] = field(default_factory=list)
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    column: str = ""


def audit(workspace: Workspace, dataset: str, *, progress: Progress = silent) -> list[Finding]:
    """Look for duplicates, conflicting labels, missing patients, small classes and labels that can be guessed."""
    found = perform(workspace, start_audit(workspace, dataset, background=False), work, progress)
    return [Finding(**one) for one in found["findings"]]


def start_audit(workspace: Workspace, dataset: str, *, background: bool = True) -> Job:
    name = get_dataset(workspace, dataset).name
    return submit(workspace, "audit", f"Audit {name}", {"dataset": name}, background=background)


def findings_of(workspace: Workspace, job: Job) -> list[Finding]:
    """Whoever ran the audit may see datasets that this reader does not. Twins in those are left out."""
    seen, findings = {one.name for one in list_datasets(workspace)}, []
    restricted = access_of(workspace).datasets is not None
    for finding in (Finding(**one) for one in job.result["findings"]):
        pairs = [pair for pair in finding.pairs if not restricted or pair["dataset_b"] in (pair["dataset_a"], *seen)]
        if pairs or not finding.pairs:
            findings.append(replace(finding, pairs=pairs))
    return findings


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    pairs = find_duplicates(workspace, arguments["dataset"], across=True, progress=part_of(progress, 0, 0.95))
    table = list_recordings(workspace, arguments["dataset"], fields=True)
    covariates, _ = covariates_of(table)
    labels = {
        number: label
        for name in {*pairs["dataset_a"], *pairs["dataset_b"]}
        for number, label in list_recordings(workspace, name)[["id", "label"]].to_numpy()
    }
    pairs = pairs.assign(label_a=pairs["id_a"].map(labels), label_b=pairs["id_b"].map(labels))
    within = pairs[pairs["dataset_a"] == pairs["dataset_b"]]
    places = {number: at for at, number in enumerate(table["id"])}
    table["group"] = link_groups(
        table["patient"].tolist(), [(places[a], places[b]) for a, b in within[["id_a", "id_b"]].to_numpy()]
    )
    findings = [*_duplicates(pairs), *_patients(table), *_confounds(table, covariates)]
    return {"findings": [asdict(finding) for finding in findings], "recordings": len(table)}


def _duplicates(pairs: pd.DataFrame) -> Iterator[Finding]:
    own = pairs["dataset_a"] == pairs["dataset_b"]
    labelled = (pairs["label_a"] != "") & (pairs["label_b"] != "")
    kinds = {
        "conflicting labels": (
            labelled & (pairs["label_a"].astype(str).str.casefold() != pairs["label_b"].astype(str).str.casefold()),
            "share audio but have different labels",
            "Listen, and correct one label in the editor; or make a subset without them.",
        ),
        "duplicates": (
            own,
            "share audio",
            "Nothing is needed: grouped folds keep each pair together. To count each once, make a subset.",
        ),
        "duplicates elsewhere": (
            ~own,
            "share audio with another dataset",
            "Do not test on one of these datasets what was trained on the other, outside this workspace; a "
            "holdout run here leaves such pairs out of training.",
        ),
    }
    for kind, (chosen, what, remedy) in kinds.items():
        if len(rows := pairs[chosen]):
            names = sorted({*rows["recording_a"], *rows.loc[own, "recording_b"]})
            others = (chosen & ~own).sum() * (kind == "conflicting labels")
            abroad = f" Of these, {others:,} are with other datasets, which may have other words for a class." * bool(
                others
            )
            yield Finding(
                kind, f"Pairs of recordings that {what}: {len(rows):,}.{abroad}", remedy, names, rows.to_dict("records")
            )


def _patients(table: pd.DataFrame) -> Iterator[Finding]:
    for kind, column, what, remedy in (
        (
            "missing patients",
            "patient",
            "patient ID, so one person can be on both sides of a split",
            "Add the IDs from a sheet or in bulk, on the Datasets page or with `pcg update`.",
        ),
        (
            "missing labels",
            "label",
            "label, and are left out of comparisons",
            "Assign them to a clinician on the Team page, or add a sheet on the Datasets page.",
        ),
    ):
        missing = table.loc[
            (table[column] == "") & ((table["kind"] == "pcg") | (column == "patient")), "recording"
        ].tolist()
        if missing:
            yield Finding(kind, f"{len(missing):,} of {len(table):,} recordings have no {what}.", remedy, missing)
    sizes = table[table["label"] != ""].groupby("label")["group"].nunique().sort_values()
    if len(small := sizes[sizes < FEW_PATIENTS]):
        listed = ", ".join(f"{label} ({count})" for label, count in small.items())
        remedy = "Merge them or leave them out in the task, or add patients. Their scores are very uncertain."
        names = table.loc[table["label"].isin(small.index), "recording"].tolist()
        yield Finding("small classes", f"Classes with under {FEW_PATIENTS} patients: {listed}.", remedy, names)


def _confounds(table: pd.DataFrame, covariates: pd.DataFrame) -> Iterator[Finding]:
    """Give each column that predicts the label one finding, about where it does so best."""
    table = table[table["label"] != ""]
    classes = class_order(set(table["label"]))
    if len(classes) < 2:
        return
    units = recording_units(classes, table["label"].tolist(), table["group"].to_numpy(), table["source"].tolist())
    columns = covariates.loc[table.index]
    columns.insert(0, "source", table["source"])
    confounds = find_confounds(units, columns)
    for column, values in columns.items():
        confound = next((one for one in confounds if one.column == column), None)
        if confound is None:
            continue
        scope, where = table, ""
        if confound.source is not None:
            scope, where = table[table["source"] == confound.source], f" within source {confound.source or NO_SOURCE}"
        bands = in_bands(values[scope.index], _UNITS.get(column, ""))
        counts = pd.crosstab(bands, scope["label"])
        shares = counts / counts.sum()
        telling = (shares.max(axis=1) - shares.min(axis=1)).idxmax()
        summary = (
            f"The {column} alone gives a balanced accuracy of {confound.balanced_accuracy:.2f}{where}, where chance is "
            f"{confound.chance:.2f}. The most telling is {telling}."
        )
        yield Finding(
            f"{column} gives the label away",
            summary,
            _REMEDIES.get(column, _USUAL_REMEDY),
            scope.loc[bands == telling, "recording"].tolist(),
            counts=counts.to_dict("index"),
            column=column,
        )

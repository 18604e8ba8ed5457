"""Segmentation F1 and screening AUC on patients left out of training.

Patients fall into five parts by a hash of their names, and each part is scored by weights trained on the other
four. Parts 0 and 1 guided the design, so the figure to quote is that of parts 2 to 4, "untouched".
"""

import os
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import brier_score_loss, roc_auc_score

from benchmarks.common import design_parts, scratch_workspace, show
from pcgcore.parallel.pool import gather
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import SCREENERS
from pcgcore.quality.verdict import score_of
from pcgcore.segmentation.score import Tally
from pcgcore.segmentation.segmenters import SEGMENTERS, weights_of
from pcgcore.workspace.models.segmenter_training import annotated, tally
from pcgcore.workspace.models.shipped_weights import train_all
from pcgcore.workspace.runs.features import Marked

DATASETS = ("physionet2016", "circor")
Job = tuple[str, list[Marked], list[Marked]]


def main() -> None:
    with scratch_workspace(*DATASETS) as workspace:
        sets = {name: annotated(workspace, name, imported=True) for name in DATASETS}
        marked = [one for found in sets.values() for one in found]
        homes = {one.recording.id: name for name, found in sets.items() for one in found}
        parts = [number for name, found in sets.items() for number in _parts(found, name)]
        part = dict(zip(homes, parts, strict=True))
        jobs: list[Job] = [
            (
                "both",
                [one for one in marked if part[one.recording.id] != k],
                [one for one in marked if part[one.recording.id] == k],
            )
            for k in range(5)
        ]
        jobs += [(name, sets[name], sets[other]) for name, other in (DATASETS, DATASETS[::-1])]
        rows = pd.DataFrame([row for found in gather(partial(_train_and_test, homes=homes), jobs) for row in found])
    rows["untouched"] = rows["id"].map(part) >= 2
    scored = rows[rows["readable"]]
    pooled = scored[(scored["trained"] == "both") & (scored["dataset"] == DATASETS[0])]
    scopes = [*scored.groupby(["trained", "dataset"]), *pooled.groupby(["trained", "source"])]
    table = [
        (
            *key,
            *(_f1(own[own["untouched"]][name]) for name in SEGMENTERS),
            _f1(own["network"]),
            _worst_share(own["network"]),
        )
        for key, own in scopes
    ]
    show(
        ("trained on", "scored on", *SEGMENTERS, "network, all parts", "its errors in the worst 5% of recordings"),
        table,
    )
    rated = rows[(rows["trained"] == "both") & (rows["dataset"] == DATASETS[0]) & rows["untouched"]]
    scores = [
        (name, roc_auc_score(rated["readable"], rated[name]), brier_score_loss(rated["readable"], rated[name]))
        for name in SCREENERS
    ]
    show((f"screener ({len(rated)} recordings, {(~rated['readable']).sum()} unreadable)", "AUC", "Brier score"), scores)
    bands = rated.groupby(pd.cut(rated["combined"], (0, 0.25, 0.5, 0.8, 0.95, 1)), observed=True)
    show(
        ("score", "recordings", "mean score", "share readable"),
        [(band, len(one), one["combined"].mean(), one["readable"].mean()) for band, one in bands],
    )


def _f1(tallies: pd.Series) -> str:
    return f"{sum(tallies, Tally()).f1:.4f}"


def _worst_share(tallies: pd.Series) -> str:
    errors = np.sort([one.false + one.missed for one in tallies])[::-1]
    return f"{errors[: -(-len(errors) // 20)].sum() / max(errors.sum(), 1):.0%}"


def _parts(marked: list[Marked], dataset: str) -> list[int]:
    return design_parts([one.recording for one in marked], by_patient=dataset != "physionet2016")


def _train_and_test(job: Job, *, homes: dict[int, str]) -> list[dict[str, object]]:
    os.environ["PCG_PROCESSES"] = "1"  # the jobs already fill the cores
    trained_on, taught, tested = job
    weights, rows = train_all(taught), []
    for one in tested:
        recording = one.recording
        row: dict[str, object] = {
            "id": recording.id,
            "trained": trained_on,
            "dataset": homes[recording.id],
            "source": recording.source,
        }
        row |= {"readable": bool(one.states)} | {
            name: tally(one, weights.get(name) or weights_of(name)) for name in SEGMENTERS
        }
        if trained_on == "both":
            measures, _ = measure(np.asarray(recording.read()), recording.rate, weights["network"])
            row |= {name: score_of(measures, weights[f"screener-{name}"]) for name in SCREENERS}
        rows.append(row)
    return rows


if __name__ == "__main__":
    main()

"""Segmentation F1 and screening AUC on patients left out of training.

Patients fall into five parts by a hash of their names. Part 0 was used for every design choice, so it is trained
on but never scored. Each of the other parts is scored by weights trained on the remaining four.
"""

import os
import zlib
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import brier_score_loss, roc_auc_score

from benchmarks.common import scratch_workspace, show
from pcgcore.evaluation.protocols import link_groups
from pcgcore.parallel import gather, silent
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import SCREENERS
from pcgcore.quality.verdict import score_of
from pcgcore.segmentation.score import Tally
from pcgcore.segmentation.segmenters import SEGMENTERS, weights_of
from pcgcore.workspace.features import Marked, overlapping_pairs
from pcgcore.workspace.retraining import annotated, tally
from pcgcore.workspace.shipping import train_all

DATASETS = ("physionet2016", "circor")
Job = tuple[str, list[Marked], list[Marked]]


def main() -> None:
    with scratch_workspace(*DATASETS) as workspace:
        sets = {name: annotated(workspace, name, imported=True) for name in DATASETS}
        marked = [one for found in sets.values() for one in found]
        homes = {one.recording.id: name for name, found in sets.items() for one in found}
        part = dict(zip(homes, _parts(marked), strict=True))
        jobs: list[Job] = [
            (
                "both",
                [one for one in marked if part[one.recording.id] != k],
                [one for one in marked if part[one.recording.id] == k],
            )
            for k in range(1, 5)
        ]
        jobs += [
            (name, sets[name], [one for one in sets[other] if part[one.recording.id]])
            for name, other in (DATASETS, DATASETS[::-1])
        ]
        rows = pd.DataFrame([row for found in gather(partial(_train_and_test, homes=homes), jobs) for row in found])
    totals: dict[tuple[str, str], dict[str, Tally]] = defaultdict(lambda: defaultdict(Tally))
    for row in rows[rows["readable"]].to_dict("records"):
        by_source = row["trained"] == "both" and row["dataset"] == DATASETS[0]
        for scope in (row["dataset"], *([f"{row['dataset']} {row['source']}"] if by_source else [])):
            for name in SEGMENTERS:
                totals[row["trained"], scope][name] += row[name]
    show(
        ("trained on", "scored on", *SEGMENTERS),
        [(*key, *(f"{one.f1:.4f}" for one in totals[key].values())) for key in sorted(totals)],
    )
    rated = rows[(rows["trained"] == "both") & (rows["dataset"] == DATASETS[0])]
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


def _parts(marked: list[Marked]) -> list[int]:
    recordings = [one.recording for one in marked]
    groups = link_groups([one.patient for one in recordings], overlapping_pairs(recordings, silent))
    first = pd.Series([one.name for one in recordings]).groupby(groups).transform("min")
    return [zlib.crc32(name.encode()) % 5 for name in first]


def _train_and_test(job: Job, *, homes: dict[int, str]) -> list[dict[str, object]]:
    os.environ["PCG_PROCESSES"] = "1"  # the jobs already fill the cores
    trained_on, taught, tested = job
    weights, rows = train_all(taught), []
    for one in tested:
        recording = one.recording
        row: dict[str, object] = {"trained": trained_on, "dataset": homes[recording.id], "source": recording.source}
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

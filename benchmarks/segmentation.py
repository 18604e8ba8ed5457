"""Segmentation F1 and screening AUC on patients left out of training.

Patients fall into five parts by a hash of their names, and each part is scored by weights trained on the other
four. Parts 0 and 1 guided the design, so the figure to quote is that of parts 2 to 4, "untouched".
"""

import math
import os
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import brier_score_loss, roc_auc_score

from benchmarks.common import FIRST_UNTOUCHED_PART, N_PARTS, design_parts, scratch_workspace, show
from pcgcore.parallel.pool import gather
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import SCREENERS
from pcgcore.quality.verdict import score_of
from pcgcore.segmentation.score import Tally
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.models.segmenter_training import annotated, tally
from pcgcore.workspace.models.shipped_weights import train_all
from pcgcore.workspace.runs.tasks.features import Marked

TRAINING_DATASETS = ("physionet2016", "circor-2k")
BOTH = "both"
COMPARED = ("network", "lr-hsmm", "homomorphic")


class Split(NamedTuple):
    """Recordings to train on, and to test on."""

    trained_on: str  # a dataset's name, or BOTH
    train: list[Marked]
    test: list[Marked]


def main() -> None:
    with scratch_workspace(*TRAINING_DATASETS, "circor") as workspace:
        by_dataset = {name: annotated(workspace, name, imported=True) for name in (*TRAINING_DATASETS, "circor")}
        part_by_name: dict[str, int] = {}  # circor's recordings are in circor-2k too, under the same names
        for name in TRAINING_DATASETS:
            recordings = all_recordings(workspace, name)
            parts = design_parts(recordings, by_patient=name != "physionet2016")
            part_by_name |= {recording.name: part for recording, part in zip(recordings, parts, strict=True)}
        dataset_by_id = {marked.recording.id: name for name in by_dataset for marked in by_dataset[name]}
        splits = _splits(by_dataset, part_by_name)
        rows_by_split = gather(partial(_train_and_test, dataset_by_id=dataset_by_id), splits, is_slow=True)
    results = pd.DataFrame([row for rows in rows_by_split for row in rows])
    results["untouched"] = results["name"].map(part_by_name) >= FIRST_UNTOUCHED_PART
    _show_segmenters(results[results["readable"]])
    _show_screeners(_physionet_from_both(results[results["untouched"]]))


def _splits(by_dataset: dict[str, list[Marked]], part_by_name: dict[str, int]) -> list[Split]:
    """Leave out each part of every dataset in turn. Then train on the children alone, and test on the adults."""
    physionet = by_dataset["physionet2016"]
    training = [marked for own in by_dataset.values() for marked in own]
    splits = []
    for part in range(N_PARTS):
        train = [marked for marked in training if part_by_name[marked.recording.name] != part]
        test = [marked for marked in training if part_by_name[marked.recording.name] == part]
        splits.append(Split(BOTH, train, test))
    splits.append(Split("circor-2k", by_dataset["circor-2k"], physionet))
    return splits


def _train_and_test(split: Split, *, dataset_by_id: dict[int, str]) -> list[dict[str, object]]:
    """Return a row for each test recording, with a tally for each segmenter and a score for each screener."""
    os.environ["PCG_PROCESSES"] = "1"  # the splits already fill the cores
    weights = train_all(split.train)
    rows = []
    for marked in split.test:
        recording = marked.recording
        row: dict[str, object] = {
            "name": recording.name,
            "trained": split.trained_on,
            "dataset": dataset_by_id[recording.id],
            "source": recording.source,
            "readable": bool(marked.states),
        }
        for name in COMPARED:
            row[name] = tally(marked, weights.get(name) or weights_of(name))  # one of them is not trained
        if split.trained_on == BOTH and row["dataset"] == "physionet2016":
            measures, _ = measure(np.asarray(recording.read()), recording.rate, weights["network"])
            for name in SCREENERS:
                row[name] = score_of(measures, weights[f"screener-{name}"])
        rows.append(row)
    return rows


def _physionet_from_both(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results on PhysioNet 2016 of the weights that were trained on both datasets."""
    return results[(results["trained"] == BOTH) & (results["dataset"] == "physionet2016")]


def _show_segmenters(results: pd.DataFrame) -> None:
    by_dataset = results.groupby(["trained", "dataset"])
    by_source = _physionet_from_both(results).groupby(["trained", "source"])
    rows = []
    for (trained_on, scored_on), scored in chain(by_dataset, by_source):
        untouched = scored[scored["untouched"]]
        f1_scores = [_f1(untouched[name]) for name in COMPARED]
        rows.append((trained_on, scored_on, *f1_scores, _f1(scored["network"]), _worst_share(scored["network"])))
    header = ("trained on", "scored on", *COMPARED, "network, all parts", "its errors in the worst 5% of recordings")
    show(header, rows)


def _show_screeners(results: pd.DataFrame) -> None:
    readable = results["readable"]
    rows = [
        (name, roc_auc_score(readable, results[name]), brier_score_loss(readable, results[name])) for name in SCREENERS
    ]
    show((f"screener ({len(results)} recordings, {(~readable).sum()} unreadable)", "AUC", "Brier score"), rows)

    bands = pd.cut(results["combined"], (0, 0.25, 0.5, 0.8, 0.95, 1))
    calibration = [
        (band, len(in_band), in_band["combined"].mean(), in_band["readable"].mean())
        for band, in_band in results.groupby(bands, observed=True)
    ]
    show(("score", "recordings", "mean score", "share readable"), calibration)


def _f1(tallies: pd.Series) -> str:
    return f"{sum(tallies, Tally()).f1:.4f}"


def _worst_share(tallies: pd.Series) -> str:
    """Return the share of all errors that lies in the worst twentieth of the recordings."""
    errors = sorted((counts.false + counts.missed for counts in tallies), reverse=True)
    n_worst = math.ceil(len(errors) / 20)
    return f"{sum(errors[:n_worst]) / max(sum(errors), 1):.0%}"


if __name__ == "__main__":
    main()

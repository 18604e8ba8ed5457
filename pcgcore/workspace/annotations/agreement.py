"""Agreement between a dataset's annotators."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from db import annotations
from db.annotations import FINAL, IMPORT
from pcgcore.evaluation.agreement import cohen_kappa, compare_spans, fleiss_kappa
from pcgcore.segmentation.score import Tally
from pcgcore.spans import TIER_NAMES, Span
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.label_policies import spans_from_json
from pcgcore.workspace.datasets.lookup import find_dataset

IMPORTED = "(imported)"


@dataclass(frozen=True)
class Agreement:
    labels: pd.DataFrame  # a row for each recording ID, a column for each annotator
    fleiss: float  # NaN without two labels on any recording
    pairs: pd.DataFrame  # annotator_a, annotator_b, recordings, agreed, kappa
    spans: pd.DataFrame  # annotator_a, annotator_b, tier, recordings, f1, median_error_ms
    errors_ms: dict[str, list[float]]  # of matched edges, by tier
    disagreement: dict[
        int, float
    ]  # by recording ID: 1 if labels differ, 0.5 if one is unsure, plus its spans' worst 1 - F1


def agreement(workspace: Workspace, dataset: str, *, imported: bool = False) -> Agreement:
    """Compare every two annotators on what both did. With `imported`, the dataset's own labels count as one."""
    with transaction(workspace) as session:
        number = find_dataset(session, dataset, unblinded=True).id
        rows = {
            part: annotations.current_in_dataset(session, number, part, imported=imported)
            for part in ("label", "unsure", *TIER_NAMES)
        }
    given = {
        recording: {name: row.value for name, row in by.items() if row.value}
        for recording, by in _by_recording(rows["label"]).items()
    }
    labels = pd.DataFrame.from_dict(given, orient="index").sort_index(axis=1)
    pairs = []
    for one, other in combinations(labels.columns, 2):
        if both := list(labels[[one, other]].dropna().itertuples(index=False, name=None)):
            pairs.append((one, other, len(both), np.mean([a == b for a, b in both]), cohen_kappa(both)))
    ratings = [list(by.values()) for by in given.values() if len(by) > 1]
    worst: dict[int, float] = defaultdict(float)
    spans = []
    errors: dict[str, list[float]] = defaultdict(list)
    for tier in TIER_NAMES:
        found = defaultdict(list)
        for recording, by in _by_recording(rows[tier]).items():
            # Someone who gave a diagnosis and marked no event has said that there is none.
            marks: dict[str, list[Span]] = {
                name: [] for name in given.get(recording, ()) if tier == "events" and name != IMPORTED
            }
            marks |= {name: spans_from_json(row.spans) for name, row in by.items()}
            for one, other in combinations(sorted(marks), 2):
                compared = compare_spans(marks[one], marks[other], tier, next(iter(by.values())).sample_rate)
                if compared.tally != Tally():
                    found[one, other].append(compared)
                    worst[recording] = max(worst[recording], 1 - compared.tally.f1)
        for pair, results in found.items():
            errors[tier] += (own := [error for result in results for error in result.errors_ms])
            f1 = sum((result.tally for result in results), Tally()).f1
            spans.append((*pair, tier, len(results), f1, float(np.median(np.abs(own))) if own else np.nan))
    for recording, values in given.items():
        worst[recording] += len(set(values.values())) > 1
    for recording, by in _by_recording(rows["unsure"]).items():
        doubting, sure = {name for name, row in by.items() if row.value}, given.get(recording, {}).keys()
        worst[recording] += 0.5 * bool(doubting and sure - doubting)
    return Agreement(
        labels,
        fleiss_kappa(ratings) if ratings else np.nan,
        pd.DataFrame(pairs, columns=["annotator_a", "annotator_b", "recordings", "agreed", "kappa"]),
        pd.DataFrame(spans, columns=["annotator_a", "annotator_b", "tier", "recordings", "f1", "median_error_ms"]),
        dict(errors),
        {recording: score for recording, score in sorted(worst.items(), key=lambda pair: -pair[1]) if score},
    )


def _by_recording(rows: Any) -> dict[int, dict[str, Any]]:
    found: dict[int, dict[str, Any]] = defaultdict(dict)
    for row in rows:
        if row.author_kind != FINAL:
            found[row.recording_id][IMPORTED if row.author_kind == IMPORT else row.author] = row
    return found

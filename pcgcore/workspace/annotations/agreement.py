"""Agreement between a dataset's annotators."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from db import annotations
from db.annotations import FINAL, IMPORT, CurrentVersion
from pcgcore.evaluation.agreement import SpanAgreement, cohen_kappa, compare_spans, fleiss_kappa
from pcgcore.segmentation.score import Tally
from pcgcore.spans import TIER_NAMES, Span
from pcgcore.workspace.core.store import Workspace, transaction
from pcgcore.workspace.datasets.label_policies import spans_from_json
from pcgcore.workspace.datasets.lookup import find_dataset

IMPORTED = "(imported)"  # the name of the dataset's own annotations, when they count as an annotator's

# Both are by recording ID, and then by annotator.
_Versions = Mapping[int, Mapping[str, CurrentVersion]]
_Labels = Mapping[int, Mapping[str, str]]


@dataclass(frozen=True)
class Agreement:
    """How far a dataset's annotators agree.

    Attributes
    ----------
    labels : pandas.DataFrame
        The diagnoses, with a row for each recording ID and a column for each annotator.
    fleiss : float
        Fleiss' kappa of the diagnoses. It is NaN if no recording has two.
    pairs : pandas.DataFrame
        A row for each two annotators (`annotator_a`, `annotator_b`): the number of `recordings` that both labelled,
        the share on which they `agreed`, and Cohen's `kappa`.
    spans : pandas.DataFrame
        A row for each two annotators and each `tier`: the number of `recordings` compared, the `f1` of matching
        their spans, and the `median_error_ms` between the edges of matched spans.
    errors_ms : dict of str to list of float
        By tier, the signed difference at each edge of each matched span, in milliseconds.
    disagreement : dict of int to float
        By recording ID, the most disputed first. A recording scores 1 if its labels differ, 0.5 if one annotator is
        unsure where another is not, and 1 - F1 for its worst matched spans. These add up, and 0 is left out.
    """

    labels: pd.DataFrame
    fleiss: float
    pairs: pd.DataFrame
    spans: pd.DataFrame
    errors_ms: dict[str, list[float]]
    disagreement: dict[int, float]


class _SpanComparison(NamedTuple):
    """Two annotators' spans in one tier of one recording."""

    tier: str
    annotators: tuple[str, str]
    recording_id: int
    result: SpanAgreement


def agreement(workspace: Workspace, dataset: str, *, imported: bool = False) -> Agreement:
    """Compare every two annotators on the recordings that both did. Adjudicated versions are left out.

    Parameters
    ----------
    workspace : Workspace
        The workspace that holds the dataset.
    dataset : str
        The dataset's name.
    imported : bool, default False
        Count the dataset's own labels and marks as one more annotator, named "(imported)".

    Returns
    -------
    Agreement
        Kappas for the diagnoses, F1 and timing errors for the spans, and the most disputed recordings.

    Raises
    ------
    PcgError
        If there is no such dataset, or blind mode hides other people's labels from the account.

    Examples
    --------
    >>> recording = pcg.get_recording(workspace, "demo", "synthetic_01_aortic")
    >>> for name, label in [("Anna", "AS"), ("Ben", "MR")]:
    ...     version = pcg.annotate(workspace.as_author(name), recording, "label", label)
    >>> pcg.agreement(workspace, "demo").disagreement == {recording.id: 1.0}
    True
    """
    versions = {}
    with transaction(workspace) as session:
        dataset_id = find_dataset(session, dataset, unblinded=True).id
        for part in ("label", "unsure", *TIER_NAMES):
            rows = annotations.current_in_dataset(session, dataset_id, part, imported=imported)
            versions[part] = _by_recording_and_annotator(rows)

    labels = _values_given(versions["label"])
    label_table = pd.DataFrame.from_dict(labels, orient="index").sort_index(axis=1)
    ratings = [list(by_annotator.values()) for by_annotator in labels.values() if len(by_annotator) > 1]
    comparisons = []
    for tier in TIER_NAMES:
        comparisons += _compare_tier(tier, versions[tier], labels)
    span_table, errors_ms = _summarise_spans(comparisons)
    return Agreement(
        labels=label_table,
        fleiss=fleiss_kappa(ratings) if ratings else np.nan,
        pairs=_compare_labels(label_table),
        spans=span_table,
        errors_ms=errors_ms,
        disagreement=_disagreement(comparisons, labels, unsure=_values_given(versions["unsure"])),
    )


def _by_recording_and_annotator(rows: Iterable[CurrentVersion]) -> _Versions:
    versions: dict[int, dict[str, CurrentVersion]] = defaultdict(dict)
    for row in rows:
        if row.author_kind != FINAL:
            annotator = IMPORTED if row.author_kind == IMPORT else row.author
            versions[row.recording_id][annotator] = row
    return versions


def _values_given(versions: _Versions) -> _Labels:
    """Return the values that have not been cleared."""
    return {
        recording_id: {annotator: version.value for annotator, version in by_annotator.items() if version.value}
        for recording_id, by_annotator in versions.items()
    }


def _compare_labels(label_table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for a, b in combinations(label_table.columns, 2):
        label_pairs = list(label_table[[a, b]].dropna().itertuples(index=False, name=None))
        if label_pairs:
            agreed = np.mean([label_a == label_b for label_a, label_b in label_pairs])
            rows.append((a, b, len(label_pairs), agreed, cohen_kappa(label_pairs)))
    return pd.DataFrame(rows, columns=["annotator_a", "annotator_b", "recordings", "agreed", "kappa"])


def _compare_tier(tier: str, versions: _Versions, labels: _Labels) -> list[_SpanComparison]:
    """Compare each two annotators in each recording where either of them marked something."""
    comparisons = []
    for recording_id, by_annotator in versions.items():
        spans: dict[str, list[Span]] = {name: spans_from_json(version.spans) for name, version in by_annotator.items()}
        if tier == "events":
            # Someone who gave a diagnosis and marked no event has said that there is none.
            for name in labels.get(recording_id, {}):
                if name != IMPORTED:
                    spans.setdefault(name, [])
        rate = next(iter(by_annotator.values())).sample_rate
        for a, b in combinations(sorted(spans), 2):
            result = compare_spans(spans[a], spans[b], tier, rate)
            if result.tally != Tally():
                comparisons.append(_SpanComparison(tier, (a, b), recording_id, result))
    return comparisons


def _summarise_spans(comparisons: list[_SpanComparison]) -> tuple[pd.DataFrame, dict[str, list[float]]]:
    """Return `Agreement.spans` and `Agreement.errors_ms`."""
    grouped = defaultdict(list)
    for comparison in comparisons:
        grouped[comparison.tier, comparison.annotators].append(comparison.result)

    rows = []
    errors_by_tier: dict[str, list[float]] = {}
    for (tier, (a, b)), results in grouped.items():
        errors = [error for result in results for error in result.errors_ms]
        errors_by_tier.setdefault(tier, []).extend(errors)
        total = sum((result.tally for result in results), Tally())
        median_error = float(np.median(np.abs(errors))) if errors else np.nan
        rows.append((a, b, tier, len(results), total.f1, median_error))
    columns = ["annotator_a", "annotator_b", "tier", "recordings", "f1", "median_error_ms"]
    return pd.DataFrame(rows, columns=columns), errors_by_tier


def _disagreement(comparisons: list[_SpanComparison], labels: _Labels, unsure: _Labels) -> dict[int, float]:
    """Return `Agreement.disagreement`."""
    scores: dict[int, float] = defaultdict(float)
    for comparison in comparisons:
        mismatch = 1 - comparison.result.tally.f1
        scores[comparison.recording_id] = max(scores[comparison.recording_id], mismatch)
    for recording_id, by_annotator in labels.items():
        labels_differ = len(set(by_annotator.values())) > 1
        scores[recording_id] += 1 if labels_differ else 0
    for recording_id, doubting in unsure.items():
        sure = labels.get(recording_id, {}).keys() - doubting.keys()
        if doubting and sure:
            scores[recording_id] += 0.5
    most_disputed_first = sorted(scores, key=lambda recording_id: -scores[recording_id])
    return {recording_id: scores[recording_id] for recording_id in most_disputed_first if scores[recording_id]}

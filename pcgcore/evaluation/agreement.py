"""How far annotators agree, and one version made from several."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcgcore.segmentation.score import Tally
from pcgcore.spans import Span

_TOLERANCE_S = {"states": 0.06, "beats": 0.15}  # between centres; other spans must overlap


def cohen_kappa(pairs: Sequence[tuple[str, str]]) -> float:
    """NaN when both gave one and the same label to everything, since chance then explains it."""
    ones, others = Counter(one for one, _ in pairs), Counter(other for _, other in pairs)
    chance = sum(ones[label] * others[label] for label in ones) / len(pairs) ** 2
    return _kappa(sum(one == other for one, other in pairs) / len(pairs), chance)


def fleiss_kappa(ratings: Sequence[Sequence[str]]) -> float:
    """Each item has two or more ratings. Their number may differ between items, which all weigh the same."""
    shares: Counter[str] = Counter()
    agreed = 0.0
    for labels in ratings:
        counts = Counter(labels)
        agreed += sum(count * (count - 1) for count in counts.values()) / (len(labels) * (len(labels) - 1))
        shares.update({label: count / len(labels) for label, count in counts.items()})
    return _kappa(agreed / len(ratings), sum((share / len(ratings)) ** 2 for share in shares.values()))


def majority(labels: Sequence[str]) -> str:
    """The label that more than half gave, or ""."""
    return next((label for label, count in Counter(labels).items() if 2 * count > len(labels)), "")


@dataclass(frozen=True)
class SpanAgreement:
    tally: Tally
    errors_ms: list[float]  # of each matched span's two edges, the second version's less the first's


def compare_spans(one: Sequence[Span], other: Sequence[Span], tier: str, rate: float) -> SpanAgreement:
    """Of the states only S1 and S2 count, as in the segmentation score."""
    one, other = (
        [span for span in spans if span.label not in ("systole", "diastole") or tier != "states"]
        for spans in (one, other)
    )
    pairs = _pairs(one, other, _TOLERANCE_S.get(tier, 0) * rate)
    errors = [
        1000 * (getattr(other[b], edge) - getattr(one[a], edge)) / rate for a, b in pairs for edge in ("start", "end")
    ]
    return SpanAgreement(Tally(len(pairs), len(other) - len(pairs), len(one) - len(pairs)), errors)


def merge_spans(versions: Sequence[Sequence[Span]], tier: str, rate: float) -> list[Span]:
    """Keep what at least half of the versions mark, at their mean edges.

    Where as many call a stretch one state as another, it is left empty. In any other clash, the first wins.
    """
    clusters: list[list[Span]] = []
    for spans in versions:
        matched = {
            b: a for a, b in _pairs([cluster[0] for cluster in clusters], spans, 0.15 * rate if tier == "beats" else 0)
        }
        for at, span in enumerate(spans):
            if at in matched:
                clusters[matched[at]].append(span)
            else:
                clusters.append([span])
    if tier == "states":
        tied = [one[0] for one in clusters if 2 * len(one) == len(versions)]
        clusters = [one for one in clusters if 2 * len(one) != len(versions) or not _contested(one[0], tied)]
    merged: list[Span] = []
    for cluster in sorted((one for one in clusters if 2 * len(one) >= len(versions)), key=len, reverse=True):
        start, end = (sum(getattr(span, edge) for span in cluster) // len(cluster) for edge in ("start", "end"))
        if tier != "events":
            start, end = _free_part(start, end, merged, round(0.15 * rate) if tier == "beats" else 0)
        if start < end:
            details = {
                key: majority([span.details[key] for span in cluster if key in span.details])
                for span in cluster
                for key in span.details
            }
            merged.append(
                Span(start, end, cluster[0].label, details={key: value for key, value in details.items() if value})
            )
    return sorted(merged, key=lambda span: (span.start, span.end))


def _contested(span: Span, rivals: Sequence[Span]) -> bool:
    shared = (min(span.end, one.end) - max(span.start, one.start) for one in rivals if one.label != span.label)
    return 2 * sum(max(0, length) for length in shared) > span.end - span.start


def _kappa(agreed: float, chance: float) -> float:
    return (agreed - chance) / (1 - chance) if chance < 1 - 1e-12 else float("nan")


def _pairs(one: Sequence[Span], other: Sequence[Span], tolerance: float) -> list[tuple[int, int]]:
    """Match spans of the same label one to one, the nearest first. With no tolerance they must overlap."""
    if not one or not other:
        return []
    starts, ends, labels = (np.array([getattr(span, key) for span in other]) for key in ("start", "end", "label"))
    options = []
    for a, span in enumerate(one):
        distance = np.abs(starts + ends - span.start - span.end) / 2
        near = np.flatnonzero(distance <= tolerance if tolerance else (starts < span.end) & (span.start < ends))
        options += [(distance[b], a, b) for b in near.tolist() if labels[b] == span.label]
    pairs: dict[int, int] = {}
    taken = set()
    for _, a, b in sorted(options):
        if a not in pairs and b not in taken:
            pairs[a] = b
            taken.add(b)
    return sorted(pairs.items())


def _free_part(start: int, end: int, taken: Sequence[Span], margin: int) -> tuple[int, int]:
    for span in taken:
        if span.start - margin < end and start < span.end + margin:
            start, end = (span.end + margin, end) if span.start - margin <= start else (start, span.start - margin)
    return start, end

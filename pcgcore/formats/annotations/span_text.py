"""A span's tier and details within one line of text, for formats that hold only a label."""

import re
from collections.abc import Iterable

from pcgcore.spans import BEATS, DETAILS, NOISE, STATES, TIER_NAMES, Span, Tiers

_STATES = {name.casefold(): name for name in STATES}
_EXTRA = re.compile(rf"(.*); ({'|'.join(('tier', *DETAILS))}): ([^;]*)", re.DOTALL)


def span_text(tier: str, span: Span, *, implied_tier: str = "") -> str:
    """Write "murmur; grade: II/VI". The tier is added only where the label would suggest another."""
    extras = dict(span.details)
    if tier != (implied_tier or usual_tier(span.label, span.end - span.start)):
        extras["tier"] = tier
    return "; ".join([span.label, *(f"{key}: {value}" for key, value in extras.items())])


def parse_span(start: int, end: int, text: str, *, implied_tier: str = "") -> tuple[str, Span]:
    """A point, whose end is its start, becomes a span of one sample."""
    text, extras = text.strip(), dict[str, str]()
    while found := _EXTRA.fullmatch(text):
        text, extras = found[1], {found[2]: found[3]} | extras
    end = max(end, start + 1)
    tier = extras.pop("tier", implied_tier)
    tier = tier if tier in TIER_NAMES else usual_tier(text, end - start)
    label = _STATES.get(text.casefold(), text) if tier == "states" else text
    return tier, Span(start, end, label or "unnamed", details=extras)


def usual_tier(label: str, samples: int) -> str:
    if label.casefold() in _STATES:
        return "states"
    return "noise" if label.casefold() == NOISE else "beats" if label in BEATS and samples == 1 else "events"


def in_order(tiers: Tiers) -> list[tuple[str, Span]]:
    return sorted(((tier, span) for tier, spans in tiers.items() for span in spans), key=lambda pair: pair[1].start)


def gathered(spans: Iterable[tuple[str, Span]]) -> Tiers:
    tiers: Tiers = {}
    for tier, span in sorted(spans, key=lambda pair: (pair[1].start, pair[1].end)):
        tiers.setdefault(tier, []).append(span)
    return tiers


def to_sample(text: str, rate: float) -> int:
    """Read seconds, with a decimal point or comma. Raises ValueError for anything else."""
    seconds = float(text.replace(",", "."))
    if not -1e9 < seconds < 1e9:
        raise ValueError(text)
    return round(seconds * rate)

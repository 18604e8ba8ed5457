"""A recording's quality score, its verdict, and the reason in a clinician's words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.quality.evidence import measure
from pcgcore.quality.screeners import DEFAULT_SCREENER, readable_probability, screener_weights
from pcgcore.signal.filters import as_signal
from pcgcore.spans import NOISE, Span
from pcgcore.weights import Weights, shipped

VERDICTS = ("good", "doubtful", "poor")
POOR_BELOW, GOOD_FROM = 0.5, 0.8

# A fault is harmless up to the first share, and leaves a fifth of the score at the second.
FAULTS = {
    "silence": (0.25, 0.8, "Silent for much of the time"),
    "dropouts": (0.02, 0.25, "The signal drops out"),
    "clipping": (0.05, 0.3, "Too loud for the recorder (clipped)"),
    "hum": (0.25, 0.85, "Mains hum"),
}


@dataclass(frozen=True)
class Quality:
    """`score` runs from 0 to 1, and higher is better. `indices` is empty when there was nothing to measure."""

    score: float
    verdict: str
    reason: str
    indices: dict[str, float] = field(default_factory=dict)
    bad_stretches: list[Span] = field(default_factory=list)


def assess(samples: Samples, rate: float, *, screener: str = DEFAULT_SCREENER) -> Quality:
    """Judge whether a heart sound can be read. Any signal gets a verdict."""
    weights = screener_weights(screener)
    if hopeless := refuse(samples, rate, shortest_s=1.0):
        return hopeless
    measures, bad = measure(as_signal(samples, rate), rate, shipped("network"))
    score = score_of(measures, weights)
    verdict = verdict_of(score)
    if verdict != "good":
        return Quality(score, verdict, _reason(measures, len(samples) / rate), measures, bad)
    lost = sum(span.end - span.start for span in bad) / rate
    return Quality(
        score, verdict, "Clear heart sounds" + (f", but for {lost:.0f} s" if lost >= 1 else ""), measures, bad
    )


def score_of(measures: Mapping[str, float], weights: Weights) -> float:
    """The training data hold hardly any plain fault, so these scale the learnt probability instead of entering it."""
    score = readable_probability(measures, weights)
    if str(weights["screener"]) == "knn":
        return score
    return score * min([*fault_factors(measures).values(), float(np.interp(measures["unmarked"], (0.3, 1), (1, 0.3)))])


def fault_factors(measures: Mapping[str, float]) -> dict[str, float]:
    """Return what each fault leaves of the score, by its reason."""
    return {why: float(np.interp(measures[name], (low, high), (1, 0.2))) for name, (low, high, why) in FAULTS.items()}


def verdict_of(score: float, poor_below: float = POOR_BELOW) -> str:
    return "poor" if score < poor_below else "doubtful" if score < GOOD_FROM else "good"


def refuse(samples: Samples, rate: float, *, shortest_s: float) -> Quality | None:
    """Return the verdict on a signal that has nothing to measure."""
    usable = as_signal(samples, rate)
    if len(usable) < shortest_s * rate:
        reason = "Too short to hold a heartbeat"
    elif np.isfinite(samples).mean() < 0.5:
        reason = "The file holds mostly invalid samples"
    elif np.ptp(usable) == 0:
        reason = "Silent"
    else:
        return None
    return Quality(0.0, "poor", reason, {}, [Span(0, len(usable), NOISE, 1.0)] if len(usable) else [])


def _reason(measures: Mapping[str, float], seconds: float) -> str:
    factor, fault = min((factor, why) for why, factor in fault_factors(measures).items())
    reasons = (
        (factor < 0.9, fault),
        (measures["voice"] > 0.2, "Speech or crying covers the heart"),
        (measures["handling"] > 0.1 or measures["kSQI"] > 40, "Knocks or handling noise"),
        (seconds < 3, "Too short to be sure of the rhythm"),
        (measures["unmarked"] > 0.7, "No heartbeat can be heard above the noise"),
        (measures["unmarked"] > 0.2, "Noise covers long stretches"),
    )
    return next((why for applies, why in reasons if applies), "S1 and S2 are hard to pick out from the background")

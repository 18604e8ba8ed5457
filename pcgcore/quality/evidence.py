"""Everything that is measured of a heart sound in order to judge it."""

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.quality import checks
from pcgcore.quality.indices import INDICES, quality_indices
from pcgcore.segmentation.bands import RATE, at_working_rate
from pcgcore.segmentation.network import hear
from pcgcore.signal.filters import unit_peak
from pcgcore.spans import Span
from pcgcore.weights import Weights

SEGMENTER_MEASURES = {
    "confidence": "The segmenter's mean confidence; high is good",
    "sound confidence": "Its mean confidence in S1 and S2 alone",
    "best confidence": "Its confidence over the best three seconds",
    "noise": "Its mean probability of noise; low is good",
    "irregularity": "How much the marked cycles differ in length",
}
MEASURES = INDICES | SEGMENTER_MEASURES | checks.CHECKS


def measure(samples: Samples, rate: float, segmenter: Weights) -> tuple[dict[str, float], list[Span]]:
    """Return the MEASURES and the bad stretches of a finite, non-constant signal of a second or more."""
    centred = unit_peak(samples - samples.mean())
    sound = at_working_rate(centred, rate)
    hearing = hear(sound, rate, len(samples), segmenter)
    agreement, states = hearing.agreement, hearing.states
    running = np.cumsum(np.append(0, agreement), dtype=float)
    window = min(150, len(agreement))
    cycles = np.diff([span.start for span in states if span.label == "S1"])
    silences, dropouts = checks.flat_stretches(samples, rate)
    found = quality_indices(centred, rate, states, sound=sound) | {
        "confidence": float(agreement.mean()),
        "sound confidence": float(
            np.mean([span.confidence or 0 for span in states if span.label in ("S1", "S2")] or 0)
        ),
        "best confidence": float((running[window:] - running[:-window]).max() / window),
        "noise": float(hearing.noise.mean()),
        "irregularity": float(np.abs(np.diff(np.log(cycles))).mean()) if len(cycles) > 1 else 0.1,
        "silence": float(np.diff(silences).sum() / len(samples)),
        "dropouts": float(np.diff(dropouts).sum() / len(samples)),
        "clipping": checks.clipped_share(samples),
        "hum": checks.hum_share(sound, RATE),
        "voice": checks.voice_share(sound),
        "handling": checks.handling_share(sound),
        "unmarked": 1 - sum(span.end - span.start for span in states) / len(samples),
    }
    return found, checks.bad_stretches(samples, rate, states)

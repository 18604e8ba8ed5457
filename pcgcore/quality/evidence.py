"""Everything that is measured of a heart sound in order to judge it."""

import numpy as np

from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.quality import checks
from pcgcore.quality.indices import INDICES, quality_indices
from pcgcore.segmentation.bands import RATE, at_working_rate
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.segmentation.network import Segmentation, confidence_in_sounds, segment_in_detail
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
_UNKNOWN_IRREGULARITY = 0.1  # for a recording with fewer than two cycles


def measure(samples: Samples, rate: float, segmenter: Weights) -> tuple[dict[str, float], list[Span]]:
    """Return the MEASURES and the states of a finite, non-constant signal of a second or more.

    `segmenter` holds the weights of a network segmenter.
    """
    centred = unit_peak(samples - samples.mean())
    sound = at_working_rate(centred, rate)
    segmentation = segment_in_detail(sound, rate, len(samples), segmenter)
    states = segmentation.states
    measures = quality_indices(centred, rate, states, sound=sound)
    measures |= _segmenter_measures(segmentation)
    measures |= _plain_checks(samples, rate, sound, states)
    return measures, states


def _segmenter_measures(segmentation: Segmentation) -> dict[str, float]:
    return {
        "confidence": float(segmentation.state_probability.mean()),
        "sound confidence": confidence_in_sounds(segmentation.states),
        "best confidence": _best_moving_mean(segmentation.state_probability, 3 * FRAME_HZ),
        "noise": float(segmentation.noise_probability.mean()),
        "irregularity": _irregularity(segmentation.states),
    }


def _plain_checks(samples: Samples, rate: float, sound: Samples, states: list[Span]) -> dict[str, float]:
    """`sound` is the same signal as `samples`, at the segmenter's working rate."""
    silences, dropouts = checks.flat_stretches(samples, rate)
    marked_samples = sum(span.end - span.start for span in states)
    return {
        "silence": checks.covered_share(silences, len(samples)),
        "dropouts": checks.covered_share(dropouts, len(samples)),
        "clipping": checks.clipped_share(samples),
        "hum": checks.hum_share(sound, RATE),
        "voice": checks.voice_share(sound),
        "handling": checks.handling_share(sound),
        "unmarked": 1 - marked_samples / len(samples),
    }


def _best_moving_mean(values: Floats, width: int) -> float:
    width = min(width, len(values))
    running_sums = np.cumsum(np.append(0, values), dtype=float)
    window_sums = running_sums[width:] - running_sums[:-width]
    return float(window_sums.max() / width)


def _irregularity(states: list[Span]) -> float:
    """Return the mean change in log length from one cycle to the next."""
    cycle_lengths = np.diff([span.start for span in states if span.label == "S1"])
    if len(cycle_lengths) < 2:
        return _UNKNOWN_IRREGULARITY
    return float(np.abs(np.diff(np.log(cycle_lengths))).mean())

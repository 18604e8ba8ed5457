"""Segment a heart sound with a segmenter chosen by name, or by the path of its retrained weights."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pcgcore.errors import MethodError
from pcgcore.numerics.arrays import Samples
from pcgcore.segmentation import homomorphic, lr_hsmm, network
from pcgcore.signal.filters import as_signal, unit_peak
from pcgcore.spans import Span
from pcgcore.weights import Weights, load_weights, shipped

DEFAULT_SEGMENTER = "network"
SEGMENTERS: dict[str, Callable[[Samples, float, Weights], list[Span]]] = {
    "network": network.segment,
    "lr-hsmm": lr_hsmm.segment,
    "homomorphic": homomorphic.segment,
}
_SHORTEST_S = 0.3


def segment(samples: Samples, rate: float, *, segmenter: str = DEFAULT_SEGMENTER) -> list[Span]:
    """Find S1, systole, S2 and diastole, each with a confidence. Silence, and a clip under 0.3 s, give no spans."""
    return segment_with(samples, rate, weights_of(segmenter))


def segment_with(samples: Samples, rate: float, weights: Weights) -> list[Span]:
    samples = as_signal(samples, rate)
    if len(samples) < _SHORTEST_S * rate or np.ptp(samples) == 0:
        return []
    return SEGMENTERS[str(weights["segmenter"])](unit_peak(samples - samples.mean()), rate, weights)


def weights_of(segmenter: str) -> Weights:
    """Weights name their segmenter under "segmenter", and may list their training files under "trained on"."""
    if segmenter in SEGMENTERS:
        return {"segmenter": np.array(segmenter)} if segmenter == "homomorphic" else shipped(segmenter)
    if not segmenter.endswith(".npz"):
        raise MethodError(f"There is no segmenter {segmenter!r}; choose {', '.join(SEGMENTERS)} or a .npz file.")
    weights = load_weights(Path(segmenter))
    if str(weights.get("segmenter")) not in SEGMENTERS:
        raise MethodError(f"{segmenter} does not hold a segmenter's weights.")
    return weights

"""Segment a heart sound with a segmenter chosen by name, or by the path of its retrained weights."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pcgcore.errors import MethodError
from pcgcore.numerics.arrays import Samples
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.segmentation import homomorphic, lr_hsmm, network
from pcgcore.segmentation.stitching import stitched
from pcgcore.signal.filters import as_signal, unit_peak
from pcgcore.spans import Span
from pcgcore.weights import Weights, load_weights, shipped

DEFAULT_SEGMENTER = "network"
# The default segmenter with the weights of the first two releases, which their runs keep.
FIRST_SEGMENTER, SECOND_SEGMENTER = EARLIER_SEGMENTERS = ("network-1", "network-2")
SEGMENTERS: dict[str, Callable[[Samples, float, Weights], list[Span]]] = {
    "network": network.segment,
    "network-1": network.segment,
    "network-2": network.segment,
    "lr-hsmm": lr_hsmm.segment,
    "homomorphic": homomorphic.segment,
}
_SHORTEST_S = 0.3


def segment(samples: AnySignal, rate: float, *, segmenter: str = DEFAULT_SEGMENTER) -> list[Span]:
    """Find S1, systole, S2 and diastole in a heart sound.

    Parameters
    ----------
    samples : ndarray of shape (n_samples,)
        One channel, at any scale. NaN and infinity count as silence.
    rate : float
        The sample rate in Hz, at least 100.
    segmenter : str, default "network"
        "network", "lr-hsmm", "homomorphic", or the path of a .npz file of retrained weights. "network-1" and
        "network-2" are the network with the weights of the first and the second release.

    Returns
    -------
    list of Span
        The states in order, counted in samples at `rate`. Each is labelled "S1", "systole", "S2" or "diastole", and has
        a confidence from 0 to 1. There may be gaps where no heartbeat could be followed. The list is empty for silence
        and for a clip under 0.3 s.

    Raises
    ------
    SignalError
        If `samples` is not one-dimensional, or the rate is under 100 Hz.
    MethodError
        If there is no such segmenter, or the file holds the weights of something else.
    FormatError
        If the weights file cannot be read.

    See Also
    --------
    cycles_of : Group the states into cardiac cycles.

    Examples
    --------
    >>> from pcgcore.signal.synthetic import Heart, synthesise
    >>> samples, _ = synthesise(Heart(), seconds=6, rate=2000, rng=np.random.default_rng(0))
    >>> states = pcg.segment(samples, 2000)
    >>> [span.label for span in states[:5]]
    ['diastole', 'S1', 'systole', 'S2', 'diastole']
    """
    return segment_with(samples, rate, weights_of(segmenter))


def segment_with(samples: AnySignal, rate: float, weights: Weights) -> list[Span]:
    """Return what `segment` does, for a segmenter whose weights are loaded already."""
    if parts := parts_of(samples, rate):
        return stitched(lambda stretch: _segment_whole(samples[stretch], rate, weights), parts, rate)
    return _segment_whole(samples, rate, weights)


def _segment_whole(samples: AnySignal, rate: float, weights: Weights) -> list[Span]:
    samples = as_signal(samples, rate)
    if len(samples) < _SHORTEST_S * rate or np.ptp(samples) == 0:
        return []
    segmenter = SEGMENTERS[str(weights["segmenter"])]
    return segmenter(unit_peak(samples - samples.mean()), rate, weights)


def weights_of(segmenter: str) -> Weights:
    """Return the weights of a segmenter, given its name or the path of a .npz file.

    Weights name their segmenter under "segmenter", and may list their training files under "trained on".
    """
    if segmenter == "homomorphic":  # it is not trained
        return {"segmenter": np.array(segmenter)}
    if segmenter in SEGMENTERS:
        return shipped(segmenter)
    if not segmenter.endswith(".npz"):
        raise MethodError(f"There is no segmenter {segmenter!r}; choose {', '.join(SEGMENTERS)} or a .npz file.")
    weights = load_weights(Path(segmenter))
    if str(weights.get("segmenter")) not in SEGMENTERS:
        raise MethodError(f"{segmenter} does not hold a segmenter's weights.")
    return weights

"""From a signal to the pieces that features are taken from. Runs and saved models both cut here, so they agree."""

from collections.abc import Callable, Sequence

from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.quality.checks import bad_stretches
from pcgcore.quality.ecg import assess_with_beats
from pcgcore.segmentation.beats import detect_beats
from pcgcore.segmentation.cycles import Piece, beats_of, cycles_of
from pcgcore.segmentation.segmenters import segment_with
from pcgcore.signal.filters import as_signal
from pcgcore.spans import Tiers
from pcgcore.weights import Weights


def automatic_tiers(kind: str, signals: Sequence[AnySignal], rate: float, segmenter: Weights) -> Tiers:
    """Return "noise", with "states" for a heart sound or "beats" for an ECG."""
    if kind == "ecg":
        beats = detect_beats(signals, rate)
        return {"noise": assess_with_beats(signals[0], rate, beats).bad_stretches, "beats": beats}
    samples = signals[0] if parts_of(signals[0], rate) else as_signal(signals[0], rate)
    states = segment_with(samples, rate, segmenter)
    if str(segmenter["segmenter"]) != "network":  # the published segmenters run as published, with no marks of noise
        return {"noise": [], "states": states}
    return {"noise": bad_stretches(samples, rate, states), "states": states}


def cut(kind: str, rate: float, saved: Tiers, automatic: Callable[[], Tiers]) -> Sequence[Piece]:
    """Return an ECG's beats, or the cycles outside the noise (all of them, if none is).

    A `saved` tier takes the place of the automatic one. `automatic` is called only if it is needed.
    """
    if kind == "ecg":
        return beats_of(saved.get("beats") or automatic()["beats"], rate)
    tiers = saved if "states" in saved else automatic() | saved
    clean = cycles_of(tiers["states"], rate, avoid=tiers.get("noise", []))
    return clean or cycles_of(tiers["states"], rate)

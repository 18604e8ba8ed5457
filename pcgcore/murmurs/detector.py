"""Find the murmurs in one heart sound."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pcgcore.murmurs.calibration import load_calibration
from pcgcore.murmurs.evidence import Evidence
from pcgcore.murmurs.findings import FAINT_RUMBLE, PRESENT, UNSURE, MurmurFinding, judge_recording
from pcgcore.murmurs.network import listen, networks_that_never_heard
from pcgcore.murmurs.phases import states_of
from pcgcore.murmurs.profile import Profile, profile_of
from pcgcore.murmurs.recognition import fold_of
from pcgcore.murmurs.recurrence import recurrence_of
from pcgcore.murmurs.rumble import faint_rumble, rumble_spans
from pcgcore.numerics.arrays import Floats, stretches
from pcgcore.numerics.long_signals import AnySignal, parts_of
from pcgcore.quality.readable import why_unreadable
from pcgcore.quality.verdict import assess_and_segment
from pcgcore.segmentation.cycles import cycles_of
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.segmentation.network import confidence_in_sounds
from pcgcore.signal.filters import as_signal
from pcgcore.spans import Span
from pcgcore.weights import Weights, shipped

_LOWEST_RATE = 500  # Hz. Below it, most of a murmur is missing from the recording.
_SHORTEST_SPAN = 2  # frames
_WEIGHT_OF_BURSTS = 0.8  # beside the network's evidence; enough for a murmur by itself
_TIMED_FROM = 0.5  # the network's confidence in S1 and S2
_MOST_VOICE = 0.2


@dataclass(frozen=True)
class _Detection:
    evidence: Evidence
    moments: Floats
    states: list[Span]
    profile: Profile | None  # None if there was nothing to listen to


def find_murmurs(samples: AnySignal, rate: float, *, calibration: str | Path | None = None) -> MurmurFinding:
    """Say whether a heart sound has a murmur, what it is like, and where it is. It needs no training.

    The detector learnt from children. It finds murmurs and not disease, and its answer is no diagnosis.

    Parameters
    ----------
    samples : ndarray of shape (n_samples,)
        One channel, at any scale. NaN and infinity count as silence.
    rate : float
        The sample rate in Hz, at least 100. Under 500 Hz, the answer is "unsure".
    calibration : str or Path, optional
        The .npz file of a calibration that `recalibrate_murmurs` has left in a workspace's folder `models`.

    Returns
    -------
    MurmurFinding
        Its `murmur` is "present", "absent" or "unsure".

    Raises
    ------
    PcgError
        If `samples` is not one-dimensional, the rate is under 100 Hz, or the calibration cannot be read.

    See Also
    --------
    list_murmurs : The same for a dataset, by recording or by patient.

    Examples
    --------
    >>> from pcgcore.signal.synthetic import Heart, synthesise
    >>> samples, _ = synthesise(Heart("MR"), seconds=8, rate=2000, rng=np.random.default_rng(0))
    >>> finding = pcg.find_murmurs(samples, 2000)
    >>> finding.murmur, finding.timing
    ('present', 'holosystolic')
    >>> pcg.find_murmurs(np.zeros(8000), 2000).murmur
    'unsure'
    """
    own_calibration = load_calibration(calibration)
    heard = _hear(samples, rate, shipped("murmurs"))
    finding = judge_recording(heard.evidence, own_calibration)
    spans = []
    if finding.timing == UNSURE:
        spans = _untimed_spans(heard.moments, rate, len(samples))
    elif finding.timing == FAINT_RUMBLE:
        spans = rumble_spans(heard.states)
    elif finding.murmur == PRESENT and heard.profile:
        spans = _murmur_spans(heard.moments, heard.profile, heard.states, rate)
    return replace(finding, spans=spans, moments=heard.moments)


def gather_evidence(samples: AnySignal, rate: float, weights: Weights | None = None) -> Evidence:
    """Return what the detector hears, before any calibration. Without `weights`, the shipped ones are used."""
    return _hear(samples, rate, weights or shipped("murmurs")).evidence


def _hear(samples: AnySignal, rate: float, weights: Weights) -> _Detection:
    quality, states = assess_and_segment(samples, rate)
    unreadable = why_unreadable("pcg", quality, has_pieces=bool(cycles_of(states, rate)))
    if rate < _LOWEST_RATE:
        unreadable = f"Its sample rate of {rate:g} Hz is too low to hold a murmur."
    if not quality.indices or rate < _LOWEST_RATE:
        return _Detection(Evidence.of_nothing(unreadable), np.zeros(0), states, None)

    if not parts_of(samples, rate):
        samples = as_signal(samples, rate)
    fold = fold_of(samples, rate, weights)
    moments = listen(samples, rate, networks_that_never_heard(weights, fold))
    states = states_of(moments, states, rate, len(samples))
    systoles = [(span.start / rate, span.end / rate) for span in states if span.label == "systole"]
    diastoles = [(span.start / rate, span.end / rate) for span in states if span.label == "diastole"]
    profile = profile_of(moments, systoles, diastoles)
    recurrence = recurrence_of(moments)
    # Crying and music are long and rhythmic too.
    is_no_voice = quality.indices["voice"] <= _MOST_VOICE
    can_be_timed = bool(systoles) and confidence_in_sounds(states) >= _TIMED_FROM

    by_network = float(np.exp(profile.score))
    by_bursts = _WEIGHT_OF_BURSTS * recurrence.long_bursts * is_no_voice
    by_rumble = 0.0
    if can_be_timed and not unreadable:  # a dropout in systole would make diastole seem loud, so those are avoided
        by_rumble = faint_rumble(moments.powers, cycles_of(states, rate, avoid=quality.bad_stretches))
    if by_rumble > by_network + by_bursts:
        timing = FAINT_RUMBLE
    else:
        timing = profile.timing if can_be_timed and by_network >= by_bursts else UNSURE
    evidence = Evidence(
        score=float(np.log(by_network + by_bursts + by_rumble)),
        timing=timing,
        is_plain=recurrence.is_plain and is_no_voice,
        loud=0.0 if timing == FAINT_RUMBLE else profile.loud,
        confidence=quality.indices["confidence"],
        verdict=quality.verdict,
        unreadable=unreadable,
        fold=fold,
    )
    return _Detection(evidence, moments.murmur, states, profile)


def _untimed_spans(probabilities: Floats, rate: float, length: int) -> list[Span]:
    """Mark each stretch in which the network hears a murmur."""
    return [
        Span(
            round(start * rate / FRAME_HZ),
            min(round(end * rate / FRAME_HZ), length),
            "murmur",
            round(float(probabilities[start:end].mean()), 3),
        )
        for start, end in stretches(probabilities >= 0.5).tolist()
        if end - start >= _SHORTEST_SPAN
    ]


def _murmur_spans(probabilities: Floats, profile: Profile, states: list[Span], rate: float) -> list[Span]:
    """In each phase that has the murmur, mark from the first likely frame to the last."""
    timings = profile.timings
    # A faint murmur never reaches 0.5, and is marked from half of its own height.
    likely_from = min(0.5, 0.5 * max(profile.systolic, profile.diastolic) + 0.1)
    spans = []
    for state in states:
        if state.label not in timings:
            continue
        first_frame = round(state.start * FRAME_HZ / rate)
        in_state = probabilities[first_frame : round(state.end * FRAME_HZ / rate)]
        likely = np.flatnonzero(in_state >= likely_from)
        if len(likely) < _SHORTEST_SPAN:
            continue
        start = max(state.start, round((first_frame + int(likely[0])) * rate / FRAME_HZ))
        end = min(state.end, round((first_frame + int(likely[-1]) + 1) * rate / FRAME_HZ))
        confidence = round(float(in_state[likely[0] : likely[-1] + 1].mean()), 3)
        spans.append(Span(start, end, "murmur", confidence, {"timing": timings[state.label]}))
    return spans

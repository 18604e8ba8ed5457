"""Whether a model should answer for a recording at all."""

from collections.abc import Sequence

from pcgcore.numerics.long_signals import AnySignal
from pcgcore.quality.ecg import assess_ecg
from pcgcore.quality.screeners import DEFAULT_SCREENER
from pcgcore.quality.verdict import Quality, assess

# The screener learnt from recordings that all hold a heart, so it can pass knocks, a ticking clock or music. These
# limits catch them. A loud murmur also makes the segmenter unsure, but then the beat plainly repeats.
_LEAST_CONFIDENCE = 0.78
_LEAST_SOUND_CONFIDENCE = 0.6
_PLAINLY_PERIODIC = 0.4  # mSQI
_MOST_VOICE = 0.4


def quality_of(kind: str, signals: Sequence[AnySignal], rate: float, *, screener: str = DEFAULT_SCREENER) -> Quality:
    """Return the Quality of an ECG's leads if `kind` is "ecg", and otherwise that of the first signal, a sound."""
    if kind == "ecg":
        return assess_ecg(signals, rate)
    return assess(signals[0], rate, screener=screener)


def why_unreadable(kind: str, quality: Quality, *, has_pieces: bool) -> str:
    """Return why no answer should be given for a recording, or "" if one can be.

    Parameters
    ----------
    kind : {"pcg", "ecg"}
        The kind of signal.
    quality : Quality
        What `quality_of` returned for it.
    has_pieces : bool
        Whether any cycle or beat was found in it.
    """
    if quality.verdict == "poor":
        reason = _in_mid_sentence(quality.reason)
        if has_pieces:
            return f"The quality is poor: {reason}."
        missing = "heartbeat" if kind == "ecg" else "heart sound"
        return f"No {missing} was found, and the quality is poor: {reason}."
    if not has_pieces:
        return "No whole heartbeat was found."
    if kind == "pcg" and not _sounds_like_a_heart(quality.indices):
        return "No heart sound was found: nothing in it repeats like S1 and S2."
    return ""


def enough_readable(readable: Sequence[bool]) -> bool:
    """Return whether a patient gets an answer, which needs at least half of their recordings to be readable."""
    return sum(readable) >= len(readable) / 2


def _sounds_like_a_heart(indices: dict[str, float]) -> bool:
    is_sure_of_states = indices["confidence"] >= _LEAST_CONFIDENCE
    is_sure_of_sounds = indices["sound confidence"] >= _LEAST_SOUND_CONFIDENCE
    plainly_repeats = indices["mSQI"] >= _PLAINLY_PERIODIC
    has_a_beat = (is_sure_of_states and is_sure_of_sounds) or plainly_repeats
    return has_a_beat and indices["voice"] <= _MOST_VOICE


def _in_mid_sentence(text: str) -> str:
    """Drop the capital of the first word, unless that is a term such as "S1" or "QRS"."""
    if not text[1:2].islower():
        return text
    return text[0].lower() + text[1:]

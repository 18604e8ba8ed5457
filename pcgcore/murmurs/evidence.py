"""What the detector heard in one recording, before any calibration. A workspace stores this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pcgcore.murmurs.network import NOT_IN_TRAINING

# A loud murmur makes the rhythm hard to follow, so such a recording may still show one, if the evidence is this much
# stronger than is needed otherwise.
_PENALTY_IF_UNREADABLE = math.log(2.5)
_LEAST_CONFIDENCE = 0.6  # under it, rubbing would pass for a murmur. So would breathing, but for its unsure timing.
NO_EVIDENCE = math.log(0.01)  # about the score of a recording that plainly has no murmur


@dataclass(frozen=True)
class Evidence:
    """The numbers and words from which a finding is made."""

    score: float | None  # the logarithm of its strength, or None if there was nothing to listen to
    timing: str  # what it is if there is a murmur, such as "holosystolic"
    loud: float  # the network's probability that such a murmur is over grade I
    confidence: float  # the segmenter's, from 0 to 1
    verdict: str  # the screener's
    unreadable: str  # why no answer can be "absent", or ""
    fold: int = NOT_IN_TRAINING
    is_plain: bool = False  # there is a long sound in each cycle, which may itself be why it seems unreadable

    @classmethod
    def of_nothing(cls, reason: str) -> Self:
        """Return the evidence of a recording that could not be listened to at all."""
        return cls(score=None, timing="", loud=0.0, confidence=0.0, verdict="poor", unreadable=reason)

    @property
    def trusted_score(self) -> float:
        """The score that decides whether a murmur is present. It is lower where the recording is hard to read."""
        if self.score is not None and self.is_plain:
            return self.score
        is_half_recognised = self.confidence >= _LEAST_CONFIDENCE and self.timing != "unsure"
        if self.score is None or self.verdict == "poor" or (self.unreadable and not is_half_recognised):
            return NO_EVIDENCE
        return self.score - _PENALTY_IF_UNREADABLE if self.unreadable else self.score


def strongest(recordings: Sequence[Evidence]) -> Evidence:
    """Return the recording that decides for a patient. A murmur may be heard at one site only."""
    return max(recordings, key=lambda recording: recording.trusted_score)


def mean_confidence(recordings: Sequence[Evidence]) -> float:
    """Return how clearly the heartbeat can be followed in a patient's recordings, from 0 to 1."""
    return sum(recording.confidence for recording in recordings) / len(recordings)

"""The rules that turn evidence into an answer, for a recording and for a patient."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcgcore.murmurs.calibration import Calibration, shipped_calibration
from pcgcore.murmurs.evidence import Evidence, mean_confidence, strongest
from pcgcore.murmurs.network import NOT_IN_TRAINING
from pcgcore.numerics.arrays import Floats
from pcgcore.quality.readable import enough_readable
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.spans import Span

ANSWERS = PRESENT, ABSENT, UNSURE = ("present", "absent", "unsure")
FAINT_RUMBLE = "diastolic"  # the timing of a rumble that shows only in the average of the cycles
_REMARKS_ON_TIMING = {
    UNSURE: "There is a murmur, but S1 and S2 are too unclear to time it.",
    FAINT_RUMBLE: "A faint, low rumble shows in the average of the cycles. You may not hear or see it in any one.",
}
FINDING_COLUMNS = ["murmur", "probability", "timing", "verdict", "loudness", "reason"]


@dataclass(frozen=True)
class MurmurFinding:
    """What the murmur detector says about a recording. It is no diagnosis.

    Attributes
    ----------
    murmur : {"present", "absent", "unsure"}
        The answer. A recording that is too noisy or too short to judge is "unsure", and never "absent".
    probability : float
        The chance, from 0 to 1, that a cardiologist would hear a murmur. Missing a murmur is the worse error, so the
        answer can be "present" under 0.5. Do not rely on it when the answer is "unsure".
    timing : str
        Such as "holosystolic", "mid-diastolic" or "continuous". Two murmurs are joined by " + ". It is "unsure" if S1
        and S2 are too unclear to tell, "diastolic" for a rumble that is too faint to place, and "" unless a murmur is
        present.
    verdict : {"good", "doubtful", "poor"}
        The default screener's verdict on the recording's quality.
    loudness : {"soft", "loud", ""}
        Whether the murmur is like grade I, or like grade II and above.
    reason : str
        Why the answer or the timing is unsure, or "".
    in_training : bool
        Whether it is one of the CirCor recordings that the detector learnt from. A network that never heard that child
        has then answered.
    spans : list of Span
        Where the murmur is, in samples. Each is labelled "murmur", and has any known "timing" in its details.
    moments : ndarray of shape (n_moments,)
        The network's own probability of a murmur, fifty times a second. `times` has their times in seconds.
    """

    murmur: str
    probability: float
    timing: str
    verdict: str
    loudness: str
    reason: str
    in_training: bool
    spans: list[Span] = field(default_factory=list, repr=False)
    moments: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)

    @property
    def times(self) -> Floats:
        """The middle of each of the `moments`, in seconds."""
        return (np.arange(len(self.moments)) + 0.5) / FRAME_HZ

    def cells(self) -> list[object]:
        """Return its row of a table, in the order of FINDING_COLUMNS."""
        return [getattr(self, column) for column in FINDING_COLUMNS]


def judge_recording(evidence: Evidence, calibration: Calibration | None = None) -> MurmurFinding:
    """Return the finding for one recording, without its spans and moments. No calibration means the shipped one."""
    calibration = calibration or shipped_calibration(evidence.fold)
    finding = MurmurFinding(
        murmur=UNSURE if evidence.unreadable else ABSENT,
        probability=round(calibration.of_recording(evidence.score), 6),
        timing="",
        verdict=evidence.verdict,
        loudness="",
        reason=evidence.unreadable,
        in_training=evidence.fold != NOT_IN_TRAINING,
    )
    if (evidence.verdict == "poor" and not evidence.is_plain) or evidence.trusted_score < calibration.present_from:
        if evidence.score is not None and evidence.score >= calibration.present_from:
            return replace(finding, reason=f"{finding.reason} It may well hold a murmur, so listen to it.")
        return finding
    loudness = "loud" if evidence.loud >= calibration.loud_from else "soft"
    reason = _REMARKS_ON_TIMING.get(evidence.timing, "")
    return replace(finding, murmur=PRESENT, timing=evidence.timing, loudness=loudness, reason=reason)


def judge_patient(recordings: Sequence[Evidence], calibration: Calibration | None = None) -> MurmurFinding:
    """Return the finding for a patient, who has a murmur if any of their recordings has one.

    Its timing, loudness and verdict are those of the recording with the strongest evidence.
    """
    deciding = strongest(recordings)
    calibration = calibration or shipped_calibration(deciding.fold)
    finding = judge_recording(deciding, calibration)
    if any(recording.verdict != "poor" or recording.is_plain for recording in recordings):
        finding = replace(finding, probability=round(calibration.of_patient(deciding.trusted_score), 6))
    if finding.murmur == PRESENT:
        return finding
    reason = _why_not_ruled_out(recordings, calibration)
    return replace(finding, murmur=UNSURE if reason else ABSENT, reason=reason)


def _why_not_ruled_out(recordings: Sequence[Evidence], calibration: Calibration) -> str:
    if len(recordings) == 1 and recordings[0].unreadable:
        return recordings[0].unreadable
    if not enough_readable([not recording.unreadable for recording in recordings]):
        return "Most of the recordings are too noisy or too short to judge."
    if mean_confidence(recordings) < calibration.clear_from + calibration.margin / len(recordings):
        return "There is too little clear sound to rule a murmur out."
    return ""

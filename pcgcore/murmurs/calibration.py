"""The few numbers that turn the detector's scores into probabilities and answers."""

from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np
import scipy

from pcgcore.errors import FormatError, MethodError
from pcgcore.weights import Weights, load_weights, shipped

SHIPPED = "shipped"  # the name of the calibration that comes with the detector


@dataclass(frozen=True)
class Calibration:
    """Logistic curves from a score to a probability, and the thresholds. Saved ones hold the fields in this order."""

    recording_slope: float
    recording_offset: float
    patient_slope: float
    patient_offset: float
    usual_probability: float  # of a recording about which nothing is known
    present_from: float  # the score from which a murmur is present
    loud_from: float
    # A murmur is ruled out for a patient if their mean confidence reaches `clear_from + margin / n_recordings`.
    clear_from: float
    margin: float

    def of_recording(self, score: float | None) -> float:
        """Return the probability that a murmur can be heard in a recording with this score."""
        if score is None:
            return self.usual_probability
        return float(scipy.special.expit(self.recording_slope * score + self.recording_offset))

    def of_patient(self, score: float) -> float:
        """Return the probability that a patient has a murmur, from the highest score among their recordings."""
        return float(scipy.special.expit(self.patient_slope * score + self.patient_offset))


def shipped_calibration(fold: int) -> Calibration:
    """Return the calibration that was fitted without the children of this fold."""
    return Calibration(*shipped("murmurs")["calibrations"][fold].tolist())


def as_weights(calibration: Calibration) -> Weights:
    """Return the arrays of a file from which `load_calibration` gets the calibration back."""
    return {"calibration": np.array(astuple(calibration))}


def load_calibration(source: str | Path | None) -> Calibration | None:
    """Return the calibration in a .npz file, or None for the shipped ones."""
    if source is None or source == SHIPPED:
        return None
    if Path(source).suffix != ".npz":
        raise MethodError(
            f"The calibration {str(source)!r} was not found; give {SHIPPED}, or the path of a .npz file in a "
            "workspace's folder `models`."
        )
    if not Path(source).exists():
        raise FormatError(f"{source}: there is no such file.")
    numbers = load_weights(Path(source)).get("calibration", np.zeros(0))
    if numbers.shape != (len(fields(Calibration)),) or numbers.dtype.kind != "f" or not np.isfinite(numbers).all():
        raise FormatError(f"{source} does not hold a calibration of the murmur detector.")
    return Calibration(*numbers.tolist())

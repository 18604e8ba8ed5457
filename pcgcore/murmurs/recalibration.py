"""Fit the calibration to a lab's own patients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit
from sklearn.model_selection import StratifiedKFold

from pcgcore.errors import TaskError
from pcgcore.murmurs.calibration import Calibration, shipped_calibration
from pcgcore.murmurs.evidence import Evidence, strongest
from pcgcore.murmurs.findings import PRESENT, judge_patient
from pcgcore.murmurs.network import NOT_IN_TRAINING
from pcgcore.numerics.arrays import Floats

LEAST_PATIENTS = 8  # with a murmur, and without
_FOLDS = 5
# How far a lab's curve is expected to differ from the shipped one. This keeps a fit to a few patients from going wild.
_LOG_SLOPE_SPREAD = 0.5
_OFFSET_SPREAD = 5.0

Patient = Sequence[tuple[Evidence, bool]]  # each recording, and whether its label means a murmur


class Agreement(NamedTuple):
    """How well the findings for some patients agree with their labels."""

    balanced_accuracy: float
    brier: float


@dataclass(frozen=True)
class Recalibration:
    """A lab's calibration, and the agreement of the shipped one and, cross-validated, of this one."""

    calibration: Calibration
    with_murmur: int
    without_murmur: int
    before: Agreement
    after: Agreement


def recalibrate(patients: Sequence[Patient]) -> Recalibration:
    """Fit a calibration to the patients who have a recording that is not of poor quality."""
    patients = [patient for patient in patients if any(evidence.verdict != "poor" for evidence, _ in patient)]
    has_murmur = np.array([_has_murmur(patient) for patient in patients], dtype=bool)
    with_murmur = int(has_murmur.sum())
    without_murmur = len(patients) - with_murmur
    if min(with_murmur, without_murmur) < LEAST_PATIENTS:
        raise TaskError(
            f"Recalibrating needs {LEAST_PATIENTS} patients with a murmur and {LEAST_PATIENTS} without, each with a "
            f"recording that is not of poor quality; there are {with_murmur} and {without_murmur}."
        )
    held_out: list[Calibration | None] = [None] * len(patients)
    for train, test in StratifiedKFold(_FOLDS, shuffle=True, random_state=0).split(has_murmur, has_murmur):
        calibration = _fit([patients[index] for index in train])
        for index in test:
            held_out[index] = calibration
    before = _agreement(patients, [None] * len(patients))
    return Recalibration(_fit(patients), with_murmur, without_murmur, before, _agreement(patients, held_out))


def fit_curve(scores: Floats, has_murmur: Floats, *, near: tuple[float, float]) -> tuple[float, float]:
    """Return the slope and offset of a logistic curve from scores to labels, drawn towards those in `near`.

    scikit-learn's regression can only be drawn towards zero, and could turn the slope round.
    """
    usual_slope, usual_offset = near

    def loss(changes: Floats) -> float:
        log_slope_change, offset_change = changes
        log_odds = usual_slope * np.exp(log_slope_change) * scores + usual_offset + offset_change
        cross_entropy = np.logaddexp(0, log_odds) - has_murmur * log_odds
        prior = 0.5 * (log_slope_change / _LOG_SLOPE_SPREAD) ** 2 + 0.5 * (offset_change / _OFFSET_SPREAD) ** 2
        return float(cross_entropy.sum() + prior)

    log_slope_change, offset_change = minimize(loss, np.zeros(2), method="L-BFGS-B", bounds=[(-3, 3), (-30, 30)]).x
    return float(usual_slope * np.exp(log_slope_change)), float(usual_offset + offset_change)


def _fit(patients: Sequence[Patient]) -> Calibration:
    start = shipped_calibration(NOT_IN_TRAINING)
    patient_scores = np.array([strongest(_evidence(patient)).trusted_score for patient in patients])
    patient_labels = np.array([_has_murmur(patient) for patient in patients], dtype=float)
    slope, offset = fit_curve(patient_scores, patient_labels, near=(start.patient_slope, start.patient_offset))

    recordings = [recording for patient in patients for recording in patient]
    usable = [(evidence.score, label) for evidence, label in recordings if evidence.verdict != "poor"]
    scores, labels = np.array(usable, dtype=float).T
    recording_slope, recording_offset = fit_curve(scores, labels, near=(start.recording_slope, start.recording_offset))
    return replace(
        start,
        recording_slope=recording_slope,
        recording_offset=recording_offset,
        patient_slope=slope,
        patient_offset=offset,
        usual_probability=float(labels.mean()),
        # Where a murmur becomes likelier than it is among these patients. That weighs both kinds of error equally, and
        # is steadier than the best threshold for so few.
        present_from=float((logit(patient_labels.mean()) - offset) / slope),
    )


def _agreement(patients: Sequence[Patient], calibrations: Sequence[Calibration | None]) -> Agreement:
    findings = [
        judge_patient(_evidence(patient), calibration)
        for patient, calibration in zip(patients, calibrations, strict=True)
    ]
    has_murmur = np.array([_has_murmur(patient) for patient in patients])
    found = np.array([finding.murmur == PRESENT for finding in findings])
    probabilities = np.array([finding.probability for finding in findings])
    balanced_accuracy = (found[has_murmur].mean() + (~found[~has_murmur]).mean()) / 2
    return Agreement(float(balanced_accuracy), float(np.mean((probabilities - has_murmur) ** 2)))


def _evidence(patient: Patient) -> list[Evidence]:
    return [evidence for evidence, _ in patient]


def _has_murmur(patient: Patient) -> bool:
    return any(label for _, label in patient)

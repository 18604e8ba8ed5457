"""Apply a saved model to a new recording, or to one patient's. The answer is for research; it is no diagnosis."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcgcore.errors import PcgError, SignalError, TaskError
from pcgcore.errors import explain as explain_error
from pcgcore.evaluation.table import POSTURE, SITE, pool
from pcgcore.evaluation.targets.calibration import Conclusion
from pcgcore.evaluation.trained_model import distance
from pcgcore.formats.guesses import NO_HINTS, Hints
from pcgcore.methods import pipeline
from pcgcore.numerics.arrays import Floats
from pcgcore.parallel.local import processes
from pcgcore.parallel.pool import Progress, batches
from pcgcore.quality.readable import enough_readable
from pcgcore.quality.verdict import Quality
from pcgcore.spans import Span
from pcgcore.workspace.models.explanations import by_feature, by_piece
from pcgcore.workspace.models.given_facts import Told, facts_for
from pcgcore.workspace.models.measuring import Measured, measure, table_of
from pcgcore.workspace.models.model_files import Model
from pcgcore.workspace.models.thresholds import as_decided, concluded, thresholds_for

UNSURE = "unsure"
_BATCH = 32


@dataclass(frozen=True)
class Answer:
    """What a model says about a recording or a patient.

    Attributes
    ----------
    answer : str
        The class, the diagnoses as in "AS + MR" or "none", the grade or the number, or else "unsure". This is the one
        to use.
    reason : str
        Why it is unsure, or "".
    predicted : str
        What the method leans to, even when it is unsure. It weighs the classes as the method does, usually equally.
    probabilities : dict of str to float
        By class, diagnosis or grade, calibrated to how common each was in training. A rare one can be predicted with
        under a half. A model of a measurement has none.
    thresholds : dict of str to float
        By class or diagnosis, the probability from which it is the answer, on the scale of `probabilities`. `threshold`
        is that of `predicted`. A model of grades or of a measurement has none.
    diagnoses : list of str
        For a model of several diagnoses, those in `predicted`.
    value : float or None
        For a model of a measurement, its estimate.
    interval : tuple of float, or None
        The 95% prediction interval of `value`, from the errors on patients that training had not seen.
    sites, postures : list of str
        For a model that keeps them apart, what each file was taken to be. "" is unknown.
    quality : Quality
        Of the recording, or of the worst of a patient's. `qualities` has each file's.
    warnings : list of str
        Reasons for care that do not rule an answer out.
    beats : dict of str to int
        For a model of beats, their number in each predicted class.
    pieces, features : DataFrame or None
        With `explain`: each piece's `start` and `end` in seconds, `predicted` class, `support` for the prediction and
        `file`; and each `feature`'s `value`, `usual` value and `effect` on the log odds. For a grade or a
        measurement, the support and the effects are in its own unit, and the lowest grade is 0.
    explained : str
        With `explain`, the class or diagnosis that those are about. Of several diagnoses, it is the most evident.
    """

    predicted: str
    probabilities: dict[str, float]
    quality: Quality
    warnings: list[str]
    beats: dict[str, int] = field(default_factory=dict)
    pieces: pd.DataFrame | None = None
    features: pd.DataFrame | None = None
    answer: str = UNSURE
    reason: str = ""
    qualities: list[Quality] = field(default_factory=list)
    diagnoses: list[str] = field(default_factory=list)
    value: float | None = None
    interval: tuple[float, float] | None = None
    sites: list[str] = field(default_factory=list)
    postures: list[str] = field(default_factory=list)
    explained: str = ""
    thresholds: dict[str, float] = field(default_factory=dict)

    @property
    def threshold(self) -> float:
        """What `probability` had to reach for `predicted` to be the answer, or NaN if no one threshold made it."""
        return self.thresholds.get(self.predicted, np.nan)

    @property
    def probability(self) -> float:
        """The probability of `predicted`. It is NaN for a number, and unless just one of several diagnoses is found."""
        return self.probabilities.get(self.predicted, np.nan)


class _Given(NamedTuple):
    """The recordings that get one answer."""

    recordings: list[Measured]
    warnings: list[str]  # about what the model was told of them


class _Classified(NamedTuple):
    """What the model makes of one recording, or of one patient's."""

    scaled: Floats  # a row for each unit
    by_unit: Floats  # the outputs


def predict(
    model: Model,
    file: str | Path | Sequence[str | Path],
    *,
    explain: bool = False,
    marks: Mapping[str, Sequence[Span]] | None = None,
    columns: Mapping[str, object] | None = None,
    sites: Sequence[str | None] | None = None,
    postures: Sequence[str | None] | None = None,
) -> Answer:
    """Classify a recording or, with a model that was scored on patients, all of one patient's recordings.

    Parameters
    ----------
    model : Model
        From `load_model`.
    file : str, Path or a sequence of them
        A sound file or a WFDB header. Several must be of one patient.
    explain : bool
        Whether to say also which cycles and features drove the answer.
    marks : dict of str to list of Span, optional
        One file's tiers, such as "beats" or "states", in place of the automatic ones. A model of marked events needs
        "events", and looks for them in an annotation file beside the recording if none are given.
    columns : dict, optional
        The patient's values, such as `{"Age": 7, "Sex": "female"}`. A model that was trained with columns needs each of
        them. "unknown" or None is a missing value.
    sites, postures : sequence of str, optional
        One for each file, for a model that keeps them apart. Where there is None, the file's name is read for it.

    Returns
    -------
    Answer
        Its `answer` is "unsure" if there is no heart sound, the quality is poor, the sample rate is too low to hold
        what the model listens to, or the model did not beat chance.

    Raises
    ------
    PcgError
        If a file cannot be read, or holds the wrong kind of signal, or if a column is lacking or has text for a number.

    Examples
    --------
    >>> import soundfile
    >>> card = pcg.train_model(workspace, "demo", "cochleagram+pca+lda", "demo.pcgmodel", folds=3)
    >>> soundfile.write("silence.wav", np.zeros(40_000), 4000)
    >>> pcg.predict(pcg.load_model("demo.pcgmodel"), "silence.wav").answer
    'unsure'
    """
    paths = [Path(file)] if isinstance(file, str | Path) else [Path(name) for name in file]
    given = _measure_all(model, paths, Told(columns, sites, postures), NO_HINTS, marks)
    (classified,) = _classify(model, [_used(model, given.recordings)])
    return _answer(model, given, classified, explain=explain)


def predict_many(
    model: Model, groups: Sequence[tuple[list[Path], Told]], hints: Hints, progress: Progress
) -> Iterator[Answer | str]:
    """Yield the answer for each group of files, or the error that it met, in order and as soon as it is ready.

    A group is what `predict` takes. They are spread over the processes, and classified a batch at a time.
    """
    size = min(_BATCH, 1 + len(groups) // (2 * processes())) if len(groups) > _BATCH else _BATCH
    in_batches = [groups[start : start + size] for start in range(0, len(groups), size)]
    work = partial(_answer_batch, model=model, hints=hints)
    answered = batches(work, in_batches, progress=progress, message="Classifying", batch=1)
    for (answers,) in answered:
        yield from answers


def _answer_batch(groups: Sequence[tuple[list[Path], Told]], *, model: Model, hints: Hints) -> list[Answer | str]:
    results: dict[int, Answer | str] = {}
    measured = {}
    for place, (paths, told) in enumerate(groups):
        try:
            # Only an explanation needs the signals again, and a batch of long ones would fill the memory.
            recordings, warnings = _measure_all(model, paths, told, hints, None)
            measured[place] = _Given(
                [replace(one, loose=replace(one.loose, signals=[])) for one in recordings], warnings
            )
        except TaskError as error:  # which names no file
            results[place] = f"{paths[0]}: {error}"
        except (PcgError, OSError) as error:
            results[place] = explain_error(error)
    classified = _classify(model, [_used(model, given.recordings) for given in measured.values()]) if measured else []
    for (place, given), own in zip(measured.items(), classified, strict=True):
        results[place] = _answer(model, given, own, explain=False)
    return [results[place] for place in range(len(groups))]


def _measure_all(
    model: Model, paths: list[Path], told: Told, hints: Hints, marks: Mapping[str, Sequence[Span]] | None
) -> _Given:
    if not paths or (len(paths) > 1 and (not model.card.task.scored.pools_patient or marks)):
        raise SignalError("Give one file. Only a model that was scored on patients takes several, and then no marks.")
    facts, warnings = facts_for(model.card, paths, told)
    return _Given([measure(model, path, facts[at], hints, marks) for at, path in enumerate(paths)], warnings)


def _used(model: Model, given: list[Measured]) -> list[Measured]:
    """Its run may have left recordings out by their quality before it pooled a patient's."""
    return [measured for measured in given if measured.quality.verdict not in model.card.task.skip_verdicts] or given


def _answer(model: Model, given: _Given, classified: _Classified, *, explain: bool) -> Answer:
    card, target, recordings = model.card, model.card.target, given.recordings
    used, (scaled, by_unit) = _used(model, recordings), classified
    conclusion = concluded(card, by_unit, model.arrays["calibration"])
    remoteness = float(np.median(distance(scaled, model.part("familiar"))))
    reason = _why_unsure(model, used, conclusion)
    answer = Answer(
        answer=UNSURE if reason else conclusion.predicted,
        reason=reason,
        predicted=conclusion.predicted,
        probabilities=conclusion.probabilities,
        thresholds=thresholds_for(card, by_unit, model.arrays["calibration"]),
        diagnoses=list(conclusion.diagnoses),
        value=conclusion.value,
        interval=conclusion.interval,
        quality=min((measured.quality for measured in recordings), key=lambda quality: quality.score),
        qualities=[measured.quality for measured in recordings],
        warnings=[*given.warnings, *_warnings(model, recordings, conclusion, remoteness)],
        beats=dict(Counter(target.labels_of(target.decide(as_decided(card, by_unit)))))
        if card.task.scored.is_counted
        else {},
        sites=[measured.facts[SITE] for measured in recordings if card.sites],
        postures=[measured.facts[POSTURE] for measured in recordings if card.postures],
    )
    if not explain:
        return answer
    output = int(as_decided(card, by_unit.mean(axis=0, keepdims=True)).argmax())
    return replace(
        answer,
        pieces=pd.concat([by_piece(model, measured, output) for measured in recordings], ignore_index=True),
        features=by_feature(model, used, output),
        explained="" if target.learns_numbers else card.classes[output],
    )


def _classify(model: Model, groups: list[list[Measured]]) -> list[_Classified]:
    """Classify each group of recordings by itself. One call does them all, since most of its time is overhead."""
    table = table_of([measured for group in groups for measured in group])
    group_of_row = np.repeat(np.arange(len(groups)), [len(group) for group in groups])[table.recordings]
    units = np.arange(len(table.rows)) if model.card.task.by_piece else group_of_row
    by_row = model.fitted.probabilities(replace(table, units=units))
    scaled = pipeline.scaled(model.fitted.chain, table.rows)
    owns = [group_of_row == group for group in range(len(groups))]
    return [_Classified(pool(scaled[own], units[own]), pool(by_row[own], units[own])) for own in owns]


def _why_unsure(model: Model, used: list[Measured], conclusion: Conclusion) -> str:
    readable = [measured for measured in used if not measured.unreadable]
    faults = [f"{measured.path.name}: {measured.unreadable}" for measured in used if measured.unreadable]
    reasons = []
    if len(used) == 1:
        reasons.append(used[0].unreadable)
    elif not enough_readable([not measured.unreadable for measured in used]):
        reasons += ["Most of the recordings cannot be read.", *faults]
    elif faults:
        # A run pools all of a patient's recordings, and so does its model. Noise must not decide the answer, though.
        (alone,) = _classify(model, [readable])
        if not conclusion.agrees_with(concluded(model.card, alone.by_unit, model.arrays["calibration"])):
            reasons += ["Recordings that cannot be read change the prediction; give the others alone.", *faults]
    estimate = model.card.estimate
    if not estimate.beats_chance:
        reasons.append(
            f"The model did not clearly beat chance when it was tested: its {model.card.measure_name} was {estimate}, "
            f"where chance is {estimate.scale.text(estimate.chance)}."
        )
    return " ".join(reasons).strip()


def _warnings(model: Model, given: list[Measured], conclusion: Conclusion, remoteness: float) -> list[str]:
    card, warnings = model.card, []
    for measured in given:
        warnings += [line.replace(str(measured.path), measured.path.name) for line in measured.loose.warnings]
        whose = f"{measured.path.name}: its" if len(given) > 1 else "The recording's"
        if measured.unreadable and len(given) > 1:
            warnings.append(f"{measured.path.name} cannot be read. {measured.unreadable}")
        elif measured.quality.verdict != "good":
            warnings.append(f"{whose} quality is {measured.quality.verdict}. {measured.quality.reason}.")
    warnings += conclusion.doubts
    if remoteness > model.part("familiar")["limit"]:
        warnings.append("It is unlike the recordings that the model was trained on.")
    if len(given) > 1:
        warnings.append(f"This is one answer for the patient's {len(given)} recordings together.")
    elif card.task.scored.pools_patient:
        warnings.append("The model was scored on all of a patient's recordings together, and this is one alone.")
    if not card.estimate.beats_chance:
        warnings.append("The model did not clearly beat chance when it was tested.")
    if card.synthetic:
        warnings.append("The model was trained on synthetic data.")
    return [*warnings, *model.cautions]

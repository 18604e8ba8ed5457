"""What a reviewer needs to know before believing a run's scores, in plain words."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pcgcore.evaluation.baselines import COLUMNS_ALONE, SOURCE_ALONE
from pcgcore.evaluation.confounds import MARGIN, Confound
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, NO_SOURCE, POOLED, estimate_of
from pcgcore.evaluation.statistics import LEVEL
from pcgcore.formats.grouping import COARSER, FINER
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.dataset_audit import FEW_PATIENTS
from pcgcore.workspace.runs.results import Run, get_predictions, paired_tests_of, run_recordings
from pcgcore.workspace.runs.subgroups import without_dominant_patients

FINE, CAUTION, LEAK = "fine", "caution", "leak"
_NOTABLE_GAP = 0.1  # between two balanced accuracies


@dataclass(frozen=True)
class Check:
    level: str
    topic: str
    text: str


def trust_checks(workspace: Workspace, run: Run, *, method: str | None = None, names: bool = True) -> list[Check]:
    """Say what could inflate a run's scores, from its own stored folds and predictions.

    Parameters
    ----------
    workspace : Workspace
        The workspace that holds the run.
    run : Run
        A finished or running comparison.
    method : str, optional
        The method whose scores the checks quote. By default it is the best.
    names : bool
        Whether the checks may name a patient.

    Returns
    -------
    list of Check
        Each has a `level` ("fine", "caution" or "leak"), a `topic` and a `text`.
    """
    if not run.baselines:
        return []
    result = run.scores_of(method) if method else run.best
    recordings = run_recordings(workspace, run.id)
    tested = get_predictions(workspace, run.id, method=(result or run.baselines[0])["method"])
    checks = [
        *_separation(run, recordings, tested),
        *_groupings(run, recordings),
        *_erasures(recordings),
        *_earlier_release(run),
        *_sources(run, result, tested),
        *_columns(run),
    ]
    if result:
        checks += _against_baselines(run, result, paired_tests_of(workspace, run.id))
        checks += _dominant_patients(result, tested, names=names)
    return [*checks, _screening(run), _class_sizes(tested)]


def _separation(run: Run, recordings: pd.DataFrame, tested: pd.DataFrame) -> list[Check]:
    unknown, checks = int((recordings["patient"] == "").sum()), []
    if run.warning:
        repeat = (tested["fold"] - 1) // run.spec.folds if run.spec.protocol == "shuffled" else 0
        split = (
            tested.assign(repeat=repeat)
            .groupby(["group", "repeat"])["fold"]
            .nunique()
            .gt(1)
            .groupby("group")
            .any()
            .sum()
        )
        count = f" Here {split:,} patients or sets of duplicates were split." * (run.spec.protocol == "shuffled")
        checks.append(Check(LEAK, "Patients and duplicates were not kept apart", run.warning + count))
    else:
        linked = (
            recordings.assign(person=recordings["patient"].where(recordings["patient"] != "", recordings["recording"]))
            .groupby("group")["person"]
            .nunique()
        )
        joined = (
            f" Shared audio joined {linked[linked > 1].sum():,} patients or recordings into "
            f"{(linked > 1).sum():,} groups." * bool((linked > 1).any())
        )
        topic = (
            "Duplicates were kept apart" if unknown == len(recordings) else "Patients and duplicates were kept apart"
        )
        checks.append(
            Check(FINE, topic, f"No known patient, and no shared audio, was in both a training and a test set.{joined}")
        )
    if unknown:
        text = f"{unknown:,} of {len(recordings):,} recordings have no patient ID. "
        text += "One person may be on both sides, which raises scores."
        checks.append(Check(CAUTION, "Patients are unknown", text))
    return checks


def _groupings(run: Run, recordings: pd.DataFrame) -> list[Check]:
    checks = []
    for grouping, own in recordings.groupby("grouping"):
        sources = ", ".join(sorted(set(own["source"]) - {""}))
        which = f"{len(own):,} recordings" + (f" (source {sources})" if sources else "")
        if grouping == FINER:
            text = f"For {which}, one person may have several IDs, and so may still be on both sides of a split."
            checks.append(Check(CAUTION, "Some groups are finer than patients", text))
        elif grouping == COARSER:
            text = f"For {which}, one ID may cover several people. That is safe for folds, but is no count of patients."
            level = FINE
            if run.spec.task.unit == "patient":
                level, text = CAUTION, f"{text} Here each such ID was scored as if it were one person."
            checks.append(Check(level, "Some groups are coarser than patients", text))
    return checks


def _earlier_release(run: Run) -> list[Check]:
    """A stored run keeps its figures, so say what is now known about them."""
    if run.counts_training:
        return []
    task, faults = run.spec.task, []
    if run.spec.protocol != "holdout":
        faults.append("Its intervals and tests hold the trained models fixed, so they are too narrow.")
    if any("mean_of_sources" in one for one in run.baselines):
        faults.append("It is ranked by the pooled score, and its mean of sources counts sources with one class.")
    if any(method.features.name == "beat-context" for method in run.spec.methods) and task.unit == "beat":
        faults.append("Its beat features depended on which beats the task kept, which can reveal their labels.")
    if task.unit != "patient" and "weighted_accuracy" in run.baselines[0]:
        faults.append(f"Its weighted accuracy is over {task.unit}s, but CirCor defines it over patients.")
    faults.append("It has no baseline from the recordings' columns. Run it again for corrected figures.")
    return [Check(CAUTION, "An earlier release computed these figures", " ".join(faults))]


def _erasures(recordings: pd.DataFrame) -> list[Check]:
    count = int((recordings["digest"] == "").sum())
    text = f"The scores still count {count:,} of their recordings, which cannot be heard. The run cannot be repeated."
    return [Check(CAUTION, "Patients were erased since", text)] * bool(count)


def _sources(run: Run, result: dict[str, Any] | None, tested: pd.DataFrame) -> list[Check]:
    source_alone = next((one for one in run.baselines if one["method"] == SOURCE_ALONE), None)
    if source_alone is None:
        text = "Nothing here shows how the methods would do with another device or clinic."
        return [Check(CAUTION, "One source, or none named", text)]
    within = _within_sources(run, result, tested) if result else ""
    if run.spec.protocol == "leave-source-out":
        return [Check(FINE, "Each source was new to the model that was tested on it", within)]
    guess = estimate_of(source_alone, POOLED)
    text = (
        f"Guessing from the source alone scores {guess.value:.2f} pooled, where chance is {guess.chance:.2f}. {within}"
    )
    if guess.low > guess.chance + MARGIN or guess.value > guess.chance + _NOTABLE_GAP:
        return [Check(CAUTION, "The source gives the label away", text.strip())]
    if result and result[POOLED] > result.get(MEAN_OF_SOURCES, 1) + _NOTABLE_GAP:
        return [Check(CAUTION, "The pooled score is mostly that of the easier sources", text)]
    return [Check(FINE, "The source alone says little", text.strip())]


def _within_sources(run: Run, result: dict[str, Any], tested: pd.DataFrame) -> str:
    sentences = []
    if MEAN_OF_SOURCES in result:
        scores = ", ".join(f"{value:.2f} in {name}" for name, value in result["by_source"].items())
        sentences.append(
            f"{result['method']} scores {scores}: a mean of {result[MEAN_OF_SOURCES]:.2f}, "
            f"against {result[POOLED]:.2f} pooled."
        )
    classes = tested.groupby("source")["label"].nunique()
    single = [name or NO_SOURCE for name in classes.index[classes == 1]]
    if single and run.counts_training:
        sentences.append(f"Sources with a single class have no score of their own: {', '.join(single)}.")
    return " ".join(sentences)


def _columns(run: Run) -> list[Check]:
    baseline = next((one for one in run.baselines if one["method"] == COLUMNS_ALONE), None)
    if baseline is None:
        return []
    by_column: dict[str, list[str]] = defaultdict(list)
    for confound in (Confound(**one) for one in baseline["confounds"]):
        where = "overall" if confound.source is None else f"within source {confound.source or NO_SOURCE}"
        by_column[confound.column].append(f"{confound.balanced_accuracy:.2f} {where}")
    estimate = run.estimate(baseline)
    together = f"Together, the columns have a {run.measure_name} of {estimate.value:.2f}"
    together += f", where chance is {estimate.chance:.2f}."
    if not by_column:
        text = f"None of these predicts it: {', '.join(baseline['columns'])}. {together}"
        return [Check(FINE, "No single column gives the label away", text)]
    listed = "; ".join(f"{column} scores {', '.join(scores)}" for column, scores in by_column.items())
    text = f"With no sound at all, {listed}. {together} A method may be hearing these, and not the disease."
    return [Check(CAUTION, f"Columns give the label away: {', '.join(by_column)}", text)]


def _against_baselines(run: Run, result: dict[str, Any], tests: pd.DataFrame) -> list[Check]:
    rival = max(run.baselines, key=lambda one: one[run.measure])
    ours, theirs = run.estimate(result), run.estimate(rival)
    pair = [result["method"], rival["method"]]
    p_values = tests.loc[tests["method_a"].isin(pair) & tests["method_b"].isin(pair), "p_corrected"]
    tied = bool((p_values >= LEVEL).any())  # there are no tests until the run has finished
    if ours.low > theirs.value and not tied:
        return []
    text = (
        f"{result['method']} has a {run.measure_name} of {ours.value:.2f}, and perhaps only {ours.low:.2f}. "
        f"The baseline {rival['method']}, which never hears the sound, has {theirs.value:.2f}."
    )
    if tied:
        text += " A paired test over patients cannot tell them apart."
    topic = "No method clearly beats the baselines" if result == run.best else "It does not clearly beat the baselines"
    return [Check(CAUTION, topic, text)]


def _dominant_patients(result: dict[str, Any], tested: pd.DataFrame, *, names: bool) -> list[Check]:
    sentences = []
    for row in without_dominant_patients(tested).itertuples():
        who = f"Patient {row.patient}" if names else "One patient"
        scores = result["by_class"][row.label]
        sentences.append(
            f"{who} holds {row.share:.0%} of class {row.label}. Without them, {result['method']} finds {row.label} "
            f"with a sensitivity of {row.sensitivity:.2f} and a precision of {row.precision:.2f}, in place of "
            f"{scores['sensitivity']:.2f} and {scores['precision']:.2f}; its balanced accuracy is "
            f"{row.balanced_accuracy:.2f}, in place of {result[POOLED]:.2f}."
        )
    if not sentences:
        return []
    return [Check(CAUTION, "One patient holds most of a class", " ".join(sentences))]


def _screening(run: Run) -> Check:
    notes = [
        note for note in run.notes if " quality: " in note or " screen: " in note or note.startswith("Screening shifts")
    ]
    if notes:
        return Check(
            CAUTION,
            "Screening removed recordings",
            " ".join([*notes, "The scores hold only for recordings that pass."]),
        )
    return Check(FINE, "Screening removed nothing", "Poor recordings were scored like the others.")


def _class_sizes(tested: pd.DataFrame) -> Check:
    sizes = tested.groupby("label")["group"].nunique().sort_values()
    small = sizes[sizes < FEW_PATIENTS]
    listed = ", ".join(f"{label} {count:,}" for label, count in (small if len(small) else sizes).items())
    if len(small):
        return Check(
            CAUTION,
            "Some classes have few patients",
            f"Patients tested: {listed}. One patient moves the score a long way.",
        )
    return Check(
        FINE,
        f"Each class has {FEW_PATIENTS} patients or more",
        f"Patients, or recordings of unknown ones, tested: {listed}.",
    )

"""What a reviewer needs to know before believing a run's scores, in plain words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcgcore.evaluation.metrics import balanced_accuracy, confusion
from pcgcore.workspace.auditing import FEW_PATIENTS
from pcgcore.workspace.runs import Run, get_predictions, run_recordings
from pcgcore.workspace.store import Workspace

FINE, CAUTION, LEAK = "fine", "caution", "leak"
FACTS = ("source", "age", "sex", "site", "quality")


@dataclass(frozen=True)
class Check:
    level: str
    topic: str
    text: str


def trust_checks(workspace: Workspace, run: Run) -> list[Check]:
    """Each is worked out from the run's own stored folds and predictions."""
    if not run.baselines:
        return []
    recordings = run_recordings(workspace, run.id)
    tested = get_predictions(workspace, run.id, method=run.baselines[0]["method"])
    return [
        *_separation(run, recordings, tested),
        *_erasures(recordings),
        *_sources(run),
        *_against_baselines(run),
        _screening(run),
        _class_sizes(tested),
    ]


def scores_by(workspace: Workspace, run: Run, method: str, fact: str) -> pd.DataFrame:
    """Return the balanced accuracy, the count and the number of classes present for each value of one of FACTS."""
    found = get_predictions(workspace, run.id, method=method)
    values = found["recording"].map(run_recordings(workspace, run.id).set_index("recording")[fact])
    years = pd.to_numeric(values, errors="coerce")
    if fact == "age" and years.notna().any():
        values = (years // 20 * 20).map(lambda low: f"{low:.0f} to {low + 19:.0f}").where(years.notna(), values)
    codes = found[["label", "predicted"]].map(run.classes.index)
    rows = [
        (
            value,
            float(balanced_accuracy(confusion(own["label"].to_numpy(), own["predicted"].to_numpy(), len(run.classes)))),
            len(own),
            own["label"].nunique(),
        )
        for value, own in codes.groupby(values)
        if value
    ]
    return pd.DataFrame(rows, columns=[fact, "balanced_accuracy", "n", "classes"])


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


def _erasures(recordings: pd.DataFrame) -> list[Check]:
    count = int((recordings["digest"] == "").sum())
    text = f"The scores still count {count:,} of their recordings, which cannot be heard. The run cannot be repeated."
    return [Check(CAUTION, "Patients were erased since", text)] * bool(count)


def _sources(run: Run) -> list[Check]:
    source, chance = next((one for one in run.baselines if one["method"] == "source alone"), None), 1 / len(run.classes)
    if source is None:
        return [
            Check(
                CAUTION,
                "One source, or none named",
                "Nothing here shows how the methods would do with another device or clinic.",
            )
        ]
    if run.spec.protocol == "leave-source-out":
        means = sorted(((np.mean(list(one["by_source"].values())), one["method"]) for one in run.results), reverse=True)
        listed = ", ".join(f"{name} {mean:.2f}" for mean, name in means[:5])
        text = f"The mean of the sources' own scores, where chance is {chance:.2f}: {listed}."
        return [Check(FINE, "Each source was new to the model that was tested on it", text)]
    within = ""
    if run.best and run.best["by_source"]:
        scores = ", ".join(f"{value:.2f} in {name}" for name, value in run.best["by_source"].items())
        mean = np.mean(list(run.best["by_source"].values()))
        within = f" The best method scores {scores}: a mean of {mean:.2f} within sources."
    telling = source["interval"][0] > chance + 0.03 or source["balanced_accuracy"] > chance + 0.1
    text = f"Guessing from the source alone scores {source['balanced_accuracy']:.2f}, where chance is {chance:.2f}."
    text += within
    return [
        Check(
            CAUTION if telling else FINE,
            "The source gives the label away" if telling else "The source alone says little",
            text,
        )
    ]


def _against_baselines(run: Run) -> list[Check]:
    rival = max(run.baselines, key=lambda one: one["balanced_accuracy"])
    tied = rival["as_good_as_best"] and run.job.status == "done"  # the paired tests come last
    if not run.best or (run.best["interval"][0] > rival["balanced_accuracy"] and not tied):
        return []
    text = (
        f"The best scores {run.best['balanced_accuracy']:.2f}, and perhaps only {run.best['interval'][0]:.2f}. "
        f"The baseline {rival['method']}, which never hears the sound, scores {rival['balanced_accuracy']:.2f}."
    )
    text += " A paired test over patients cannot tell them apart." * tied
    text += " These are pooled over sources whose classes differ, so read the mean of sources too." * (
        run.spec.protocol == "leave-source-out"
    )
    return [Check(CAUTION, "No method clearly beats the baselines", text)]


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

"""A seeded synthetic cohort with one finished comparison, to try everything on."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from pcgcore.formats.audio import wav_bytes
from pcgcore.formats.tables import csv_text
from pcgcore.numerics.arrays import Samples
from pcgcore.parallel.pool import Progress, part_of, silent
from pcgcore.signal.filters import lowpass, unit_peak
from pcgcore.signal.synthetic import CONDITIONS, Heart, band_noise, synthesise
from pcgcore.workspace.core.jobs import Job, submit
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.curation.imports import import_dataset
from pcgcore.workspace.curation.murmur_detection import list_murmurs
from pcgcore.workspace.curation.screening import screen
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.results import list_runs
from pcgcore.workspace.runs.run import Run


class _Stethoscope(NamedTuple):
    name: str
    rate: int  # Hz
    cutoff_hz: float  # of its low-pass response


DEMO = "demo"
_PATIENTS_PER_CLASS = 8
_SITES = ("aortic", "tricuspid", "mitral")
_LOUDEST_AT = {"AS": "aortic", "AR": "tricuspid", "MS": "mitral", "MR": "mitral"}
_STETHOSCOPES = (
    _Stethoscope("synthetic stethoscope A", rate=4000, cutoff_hz=900.0),
    _Stethoscope("synthetic stethoscope B", rate=2000, cutoff_hz=350.0),
)
_METHODS = ["recommended"] + [
    f"cochleagram+{reducer}+{classifier}"
    for reducer in ("ga-pearson", "pca", "lda")
    for classifier in ("mlp", "svm", "knn")
]


class DemoArguments(TypedDict):
    """The job that makes the demo takes no arguments."""


class DemoResult(TypedDict):
    """The number of the demo's run."""

    run: int


def make_demo(workspace: Workspace, *, progress: Progress = silent) -> Run:
    """Add the synthetic dataset "demo", screen it, find its murmurs and compare ten methods on it.

    It has 40 patients in five classes, with three recordings each. If it was made before, nothing is done.

    Parameters
    ----------
    workspace : Workspace
        The open workspace.
    progress : callable, optional
        Called with the fraction done, from 0 to 1, and a message.

    Returns
    -------
    Run
        The finished comparison.

    Raises
    ------
    WorkspaceError
        If a dataset of real recordings is named "demo".

    Examples
    --------
    >>> run = pcg.make_demo(workspace)
    >>> run.dataset, run.synthetic
    ('demo', True)
    """
    for run in list_runs(workspace):
        if run.dataset == DEMO and run.synthetic and run.job.status == "done":
            return run
    with tempfile.TemporaryDirectory() as folder:
        write_cohort(Path(folder))
        import_dataset(workspace, folder, name=DEMO, synthetic=True, progress=part_of(progress, 0, 0.2))
    screen(workspace, DEMO, progress=part_of(progress, 0.2, 0.35))
    list_murmurs(workspace, DEMO, progress=part_of(progress, 0.35, 0.5))
    return compare(workspace, DEMO, _METHODS, progress=part_of(progress, 0.5, 1))


def start_demo(workspace: Workspace) -> Job:
    """Record a background job that makes the demo, and return it."""
    return submit(workspace, "demo", "Make the synthetic demo", DemoArguments())


def work(workspace: Workspace, arguments: DemoArguments, progress: Progress) -> DemoResult:
    """Do the job that makes the demo, and return the number of its run."""
    return DemoResult(run=make_demo(workspace, progress=progress).id)


def write_cohort(folder: Path, *, seed: int = 0) -> None:
    """Write three WAV files for each synthetic patient, and their sheet `labels.csv`, into an existing folder."""
    rng = np.random.default_rng(seed)
    conditions = rng.permutation(np.repeat(CONDITIONS, _PATIENTS_PER_CLASS)).tolist()
    rows: list[tuple[str, ...]] = []
    for number, condition in enumerate(conditions, start=1):
        stethoscope = _STETHOSCOPES[number % 2]
        heart = _random_heart(condition, rng)
        for site in _SITES:
            heart_at_site = _heard_at(site, heart, rng)
            seconds = rng.uniform(8, 12)
            noise = rng.uniform(0.008, 0.03)
            sound, _ = synthesise(heart_at_site, seconds=seconds, rate=stethoscope.rate, rng=rng, noise=noise)
            if len(rows) % 15 == 7:  # one recording in 15, so that screening has something to find
                sound = _with_rubbing(sound, stethoscope.rate, rng)
            sound = lowpass(sound, stethoscope.rate, high_hz=stethoscope.cutoff_hz, order=1)
            name = f"synthetic_{number:02d}_{site}.wav"
            (folder / name).write_bytes(wav_bytes(sound, stethoscope.rate))
            rows.append((name, condition, f"synthetic {number:02d}", stethoscope.name, site))
    (folder / "labels.csv").write_text(csv_text(("file", "label", "patient", "source", "site"), rows), encoding="utf-8")


def _random_heart(condition: str, rng: np.random.Generator) -> Heart:
    return Heart(
        condition,
        beats_per_minute=rng.uniform(56, 98),
        s1_hz=rng.uniform(42, 58),
        s2_hz=rng.uniform(62, 90),
        murmur_level=rng.uniform(0.1, 0.5),
        murmur_pitch=rng.uniform(0.85, 1.2),
    )


def _heard_at(site: str, heart: Heart, rng: np.random.Generator) -> Heart:
    """S2 is loudest at the aortic site, and a murmur at its valve's. The pulse drifts between recordings."""
    murmur_gain = 1.0 if _LOUDEST_AT.get(heart.condition) == site else 0.6
    return replace(
        heart,
        beats_per_minute=heart.beats_per_minute + rng.normal(0, 2),
        s2_level=1.1 if site == "aortic" else 0.7,
        murmur_level=heart.murmur_level * murmur_gain,
    )


def _with_rubbing(sound: Samples, rate: float, rng: np.random.Generator) -> Samples:
    """Add the rubbing of a stethoscope that is not held still."""
    # Its loudness passes through 7 random levels a second.
    levels = rng.standard_normal(100)
    position_among_levels = np.arange(len(sound)) * 7 / rate
    loudness = np.abs(np.interp(position_among_levels, np.arange(len(levels)), levels))
    rubbing = band_noise(len(sound), rate, 20, 300, rng) * (0.3 + loudness / loudness.mean())
    return 0.8 * unit_peak(sound + rng.uniform(0.15, 0.9) * rubbing)

"""A seeded synthetic cohort with one finished comparison, to try everything on."""

import tempfile
from pathlib import Path
from typing import Any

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
from pcgcore.workspace.curation.screening import screen
from pcgcore.workspace.runs.comparisons import compare
from pcgcore.workspace.runs.results import Run, list_runs

DEMO = "demo"
_PATIENTS_PER_CLASS = 8
_SITES = ("aortic", "tricuspid", "mitral")
_LOUDEST_AT = {"AS": "aortic", "AR": "tricuspid", "MS": "mitral", "MR": "mitral"}
_DEVICES = (("synthetic stethoscope A", 4000, 900.0), ("synthetic stethoscope B", 2000, 350.0))  # name, rate, treble
_METHODS = ["recommended"] + [
    f"cochleagram+{reducer}+{classifier}"
    for reducer in ("ga-pearson", "pca", "lda")
    for classifier in ("mlp", "svm", "knn")
]


def make_demo(workspace: Workspace, *, progress: Progress = silent) -> Run:
    """Add the synthetic dataset "demo", screened and compared, unless that was done before."""
    for run in list_runs(workspace):
        if run.dataset == DEMO and run.synthetic and run.job.status == "done":
            return run
    with tempfile.TemporaryDirectory() as folder:
        write_cohort(Path(folder))
        import_dataset(workspace, folder, name=DEMO, synthetic=True, progress=part_of(progress, 0, 0.2))
    screen(workspace, DEMO, progress=part_of(progress, 0.2, 0.5))
    return compare(workspace, DEMO, _METHODS, progress=part_of(progress, 0.5, 1))


def start_demo(workspace: Workspace) -> Job:
    return submit(workspace, "demo", "Make the synthetic demo", {})


def work(workspace: Workspace, arguments: dict[str, Any], progress: Progress) -> dict[str, Any]:
    return {"run": make_demo(workspace, progress=progress).id}


def write_cohort(folder: Path, *, seed: int = 0) -> None:
    """Write three recordings of each synthetic patient, and their sheet."""
    rng = np.random.default_rng(seed)
    rows: list[tuple[str, ...]] = []
    for number, condition in enumerate(rng.permutation(np.repeat(CONDITIONS, _PATIENTS_PER_CLASS)).tolist(), 1):
        device, rate, treble_hz = _DEVICES[number % 2]
        pulse, s1_hz, s2_hz, murmur, pitch = rng.uniform((56, 42, 62, 0.1, 0.85), (98, 58, 90, 0.5, 1.2))
        for site in _SITES:
            level = murmur * (1.0 if _LOUDEST_AT.get(condition) == site else 0.6)
            heart = Heart(
                condition, pulse + rng.normal(0, 2), s1_hz, s2_hz, 1.1 if site == "aortic" else 0.7, level, pitch
            )
            sound, _ = synthesise(heart, seconds=rng.uniform(8, 12), rate=rate, rng=rng, noise=rng.uniform(0.008, 0.03))
            if len(rows) % 15 == 7:
                sound = _spoiled(sound, rate, rng)
            name = f"synthetic_{number:02d}_{site}.wav"
            (folder / name).write_bytes(wav_bytes(lowpass(sound, rate, high_hz=treble_hz, order=1), rate))
            rows.append((name, condition, f"synthetic {number:02d}", device, site))
    (folder / "labels.csv").write_text(csv_text(("file", "label", "patient", "source", "site"), rows), encoding="utf-8")


def _spoiled(sound: Samples, rate: float, rng: np.random.Generator) -> Samples:
    """Add the rubbing of a stethoscope that is not held still."""
    swell = np.abs(np.interp(np.arange(len(sound)) * 7 / rate, np.arange(100), rng.standard_normal(100)))
    rubbing = band_noise(len(sound), rate, 20, 300, rng) * (0.3 + swell / swell.mean())
    return 0.8 * unit_peak(sound + rng.uniform(0.15, 0.9) * rubbing)

"""Large synthetic cohorts, in which every recording is different."""

from functools import partial
from pathlib import Path

import numpy as np

from pcgcore.formats.audio import wav_bytes
from pcgcore.formats.tables import csv_text
from pcgcore.parallel.pool import gather
from pcgcore.signal.synthetic import CONDITIONS, Heart, synthesise


def write_large_cohort(folder: Path, count: int, *, seconds: float) -> Path:
    """Four recordings a patient at 2 kHz. One recording in a hundred is a quieter copy of the one before it."""
    folder.mkdir(parents=True)
    rows = gather(partial(_write, folder=folder, seconds=seconds), range(count), batch=200)
    (folder / "labels.csv").write_text(csv_text(("file", "label", "patient", "source"), rows), encoding="utf-8")
    return folder


def _write(number: int, *, folder: Path, seconds: float) -> tuple[str, ...]:
    copy, patient = number % 100 == 99, number // 4
    rng = np.random.default_rng(number - copy)
    heart = Heart(CONDITIONS[patient % 5], *rng.uniform((55, 42, 62), (100, 58, 90)))
    sound, _ = synthesise(heart, seconds=seconds, rate=2000, rng=rng, noise=0.02)
    (folder / f"synthetic_{number:06d}.wav").write_bytes(wav_bytes(sound * (0.5 if copy else 1), 2000))
    return f"synthetic_{number:06d}.wav", heart.condition, f"synthetic {patient}", "abc"[patient % 3]

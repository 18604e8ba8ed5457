"""Synthetic noise, added at a stated signal-to-noise ratio."""

import zlib

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.signal.synthetic import band_noise

NOISES = ("gaussian", "breathing")


def add_noise(
    samples: Samples, rate: float, *, kind: str = "gaussian", snr_db: float = 3.0, seed: int = 0
) -> tuple[Samples, float]:
    """Return (samples with noise, rate). Each recording gets its own noise, which is the same every time."""
    rng = np.random.default_rng([seed, zlib.crc32(samples.tobytes())])
    noise = rng.standard_normal(len(samples)) if kind == "gaussian" else _breathing(len(samples), rate, rng)
    power_ratio = 10 ** (snr_db / 10)
    gain = np.sqrt(samples.var() / noise.var() / power_ratio)
    return samples + noise * gain, rate


def _breathing(length: int, rate: float, rng: np.random.Generator) -> Samples:
    """Return 60-600 Hz noise that swells with each breath, half as much on the way out as on the way in."""
    seconds_per_breath = rng.uniform(3, 5)
    breaths = np.arange(length) / rate / seconds_per_breath + rng.random()
    airflow = np.sin(2 * np.pi * breaths)
    loudness = 0.05 + np.maximum(airflow, -0.5 * airflow)
    return band_noise(length, rate, min(60, rate / 8), 600, rng) * loudness

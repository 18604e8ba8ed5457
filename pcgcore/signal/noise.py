"""Synthetic noise, added at a stated signal-to-noise ratio."""

import zlib

import numpy as np

from pcgcore.numerics.arrays import Samples
from pcgcore.signal.synthetic import band_noise

NOISES = ("gaussian", "breathing")


def add_noise(
    samples: Samples, rate: float, *, kind: str = "gaussian", snr_db: float = 3.0, seed: int = 0
) -> tuple[Samples, float]:
    """Each recording gets its own noise, the same every time.

    Breathing is 60-600 Hz noise that swells with each breath.
    """
    rng = np.random.default_rng([seed, zlib.crc32(samples.tobytes())])
    if kind == "gaussian":
        noise = rng.standard_normal(len(samples))
    else:
        breath = np.sin(2 * np.pi * (np.arange(len(samples)) / rate / rng.uniform(3, 5) + rng.random()))
        noise = band_noise(len(samples), rate, min(60, rate / 8), 600, rng) * (0.05 + np.maximum(breath, -0.5 * breath))
    return samples + noise * np.sqrt(samples.var() / noise.var() / 10 ** (snr_db / 10)), rate

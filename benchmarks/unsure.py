"""How often a model would decline: on synthetic sounds that hold no heart, and on real recordings by their verdict."""

import numpy as np
import pandas as pd

from benchmarks.common import public_data, show
from pcgcore.formats.audio import read_audio
from pcgcore.methods.cutting import automatic_tiers, cut
from pcgcore.numerics.arrays import Samples
from pcgcore.parallel.pool import gather
from pcgcore.quality.readable import quality_of, why_unreadable
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, weights_of
from pcgcore.signal.filters import unit_peak
from pcgcore.signal.synthetic import band_noise

STEADY = ("silence", "dither", "hum", "tone", "white noise", "pink noise", "brown noise", "band noise", "breathing")
STRUCTURED = ("rubbing", "ticking", "music", "knocks")
DATASETS = ("physionet2016", "circor", "circor-2k", "bmd-hs", "yaseen2018")


def heartless_sound(kind: str, seed: int) -> tuple[Samples, int]:
    """Return a synthetic sound of 3 to 20 s, and its rate."""
    rng = np.random.default_rng([seed, len(kind)])
    rate = int(rng.choice([2000, 4000, 8000]))
    time = np.arange(round(rng.uniform(3, 20) * rate)) / rate
    length, background = len(time), 0.01 * _coloured_noise(len(time), 1, rng)
    sound: Samples
    if kind == "silence":
        sound = np.zeros(length)
    elif kind == "dither":
        return rng.integers(-1, 2, length) / 32768, rate
    elif kind == "hum":
        mains = rng.choice([50, 60]) + rng.normal(0, 0.1)
        harmonics = [rng.random() ** 2 * np.sin(2 * np.pi * mains * number * time) for number in range(1, 6)]
        sound = np.sum(harmonics, axis=0) + rng.choice([0, 1, 30]) * background
    elif kind == "tone":
        sound = np.sin(2 * np.pi * rng.uniform(20, 500) * time) + background
    elif kind == "band noise":
        low_hz = rng.uniform(15, 200)
        sound = band_noise(length, rate, low_hz, low_hz * rng.uniform(1.3, 6), rng)
    elif kind == "breathing":
        sound = band_noise(length, rate, 60, 600, rng) * (0.05 + np.abs(np.sin(2 * np.pi * time / rng.uniform(2, 5))))
    elif kind == "rubbing":
        swell = np.interp(7 * time, np.arange(150), rng.standard_normal(150))
        sound = band_noise(length, rate, 20, 300, rng) * np.abs(swell)
    elif kind == "ticking":
        sound = np.exp(-200 * (time % rng.choice([0.5, 1.0]))) * rng.standard_normal(length) + background
    elif kind == "music":
        beat = rng.uniform(0.3, 0.7)
        pitch = rng.choice([110, 131, 147, 165, 196, 220, 262], 100)[(time / beat).astype(int)]
        sound = np.exp(-rng.uniform(2, 10) * (time % beat)) * np.sin(2 * np.pi * pitch * time) + background
    elif kind == "knocks":
        strikes = (rng.random(length) < rng.uniform(0.3, 3) / rate) * rng.standard_normal(length)
        short = time[: round(0.15 * rate)]
        ring = np.exp(-40 * short) * np.sin(2 * np.pi * rng.uniform(40, 300) * short)
        sound = np.convolve(strikes, ring)[:length] + background
    else:
        sound = _coloured_noise(length, {"white noise": 0, "pink noise": 1, "brown noise": 2}[kind], rng)
    return 0.5 * unit_peak(sound), rate


def judge(samples: Samples, rate: float) -> tuple[str, bool]:
    """Return the screener's verdict, and whether a model that beat chance would answer."""
    quality = quality_of("pcg", [samples], rate)
    cycles = cut("pcg", rate, {}, lambda: automatic_tiers("pcg", [samples], rate, weights_of(DEFAULT_SEGMENTER)))
    return quality.verdict, not why_unreadable("pcg", quality, has_pieces=bool(cycles))


def _coloured_noise(length: int, slope: int, rng: np.random.Generator) -> Samples:
    spectrum = np.fft.rfft(rng.standard_normal(length))
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2), length)
    return noise / noise.std()


def main() -> None:
    rows = []
    for kind in (*STEADY, *STRUCTURED):
        answered = [judge(*heartless_sound(kind, seed))[1] for seed in range(100)]
        rows.append((kind, answered.count(False)))
    show(("synthetic sound", "unsure, of 100"), rows)
    shares = []
    for name in DATASETS:
        files = sorted(public_data(name).rglob("*.wav"))
        found = pd.DataFrame(
            gather(lambda file: judge(*read_audio(file)), files, batch=20), columns=["verdict", "answered"]
        )
        by_verdict = found.groupby("verdict")["answered"].mean()
        shares.append((name, len(files), by_verdict["good"], by_verdict["doubtful"], found["answered"].mean()))
    show(("dataset", "recordings", "answered, of the good", "of the doubtful", "of all"), shares)


if __name__ == "__main__":
    main()

"""The murmur detector on synthetic hearts that are built from the textbook's descriptions.

They are made as sound, sample by sample, and share no code with the synthetic murmurs of the detector's training, which
are drawn on spectrograms. Seeds under 10,000 guided the design, and the figures are from those above. Give a number to
draw other than 60 hearts of each kind.
"""

import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfilt

from benchmarks.common import show
from pcgcore.murmurs.detector import find_murmurs
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.parallel.pool import gather
from pcgcore.segmentation.score import Tally, centres, score_times
from pcgcore.segmentation.segmenters import segment
from pcgcore.spans import Span

RATE = 4000
SECONDS = 10
FIRST_UNTOUCHED_SEED = 10_000
_SLOW_UNDER = 85  # beats a minute. From about 95, systole is as long as diastole here, and S1 cannot be told from S2.
_HIGH, _MEDIUM, _LOW = (180, 450), (110, 300), (55, 130)  # the range of a murmur's central frequency, in Hz

# Each murmur's amplitude at points of the cycle, on which S1 begins at 0, S2 at 1, and the next S1 at 2.
MURMURS: dict[str, tuple[dict[float, float], tuple[int, int]]] = {
    "early-systolic": ({0.1: 0, 0.15: 1, 0.45: 0.7, 0.68: 0}, _MEDIUM),
    "mid-systolic": ({0.28: 0, 0.58: 1, 0.9: 0}, _MEDIUM),
    "late-systolic": ({0.52: 0, 0.65: 0.6, 0.98: 1, 1.03: 0}, _HIGH),
    "holosystolic": ({0.08: 0, 0.14: 1, 1.0: 1, 1.04: 0}, _HIGH),
    "early-diastolic": ({1.04: 0, 1.1: 1, 1.35: 0.55, 1.7: 0}, _HIGH),
    "mid-diastolic": ({1.25: 0, 1.35: 1, 1.6: 0.8, 1.78: 0}, _LOW),
    "late-diastolic": ({1.58: 0, 1.72: 0.55, 1.98: 1, 2.0: 0}, _LOW),  # presystolic
    "continuous": ({0.0: 0.2, 0.5: 0.65, 1.0: 1, 1.5: 0.5, 2.0: 0.2}, _MEDIUM),
}
OTHERS = (
    "normal",
    "split S1",
    "split S2",
    "S3",
    "S4",
    "ejection click",
    "mid-systolic click",
    "irregular",
    "breathing",
)
STETHOSCOPES = {"bell": (20, 300), "diaphragm": (70, 700), "wide": (20, 1500)}


@dataclass(frozen=True)
class Case:
    """One synthetic heart."""

    kind: str
    beats_per_minute: float
    loudness_db: float  # of the murmur at its loudest, against S1
    is_gated: bool
    like_a_manikin: bool
    stethoscope: str
    samples: Samples
    sounds: dict[str, Floats]  # the time of the middle of each S1 and each S2


def make_case(kind: str, seed: int) -> Case:
    """Return a heart with one of the MURMURS, or one of the OTHERS."""
    rng = np.random.default_rng([seed, [*MURMURS, *OTHERS].index(kind)])
    beats_per_minute = float(np.exp(rng.uniform(np.log(45), np.log(180))))
    time = np.arange(SECONDS * RATE) / RATE
    lengths = 60 / beats_per_minute * rng.lognormal(0, 0.22 if kind == "irregular" else 0.02, 4 * SECONDS)
    systole = min(0.47 - 0.0018 * beats_per_minute + 0.02, 30 / beats_per_minute)  # after Weissler's QS2
    s1_times = np.cumsum(np.maximum(lengths, 1.6 * systole)) - 2 * lengths[0] * rng.uniform(0.6, 1)
    s2_times = s1_times + systole
    briefness = min(1, systole / 0.28)
    # A manikin's sounds all fill one wide band, its murmurs are as loud as S1 or louder, and it is silent in between.
    like_a_manikin = rng.random() < 0.3
    top_hz = 600 if like_a_manikin else rng.choice([150, 300, 700])

    sound = np.zeros(len(time))
    s1_s, s2_s = rng.uniform(0.07, 0.12) * briefness, rng.uniform(0.05, 0.09) * briefness
    for starts, seconds, band, level in (
        (s1_times, s1_s, (25, top_hz), 1.0),
        (s2_times, s2_s, (35, 1.2 * top_hz), rng.uniform(0.5, 1.3)),
        *_extra_sounds(kind, s1_times, s2_times, rng),
    ):
        band = (max(band[0], 70), max(band[1], 300)) if like_a_manikin else band
        _add_brief_sounds(sound, starts, level * _thud(seconds, band, rng), rng)

    loudness_db = rng.uniform(-3 if like_a_manikin else -20, 6)
    if kind in MURMURS:
        shape, pitches = MURMURS[kind]
        knots = np.column_stack([s1_times, s2_times]).ravel()
        place = np.interp(time, knots, np.arange(len(knots))) % 2
        centre, width = np.exp(rng.uniform(*np.log(pitches))), rng.uniform(1.4, 2.4)
        centre, width = (180, 2.8) if like_a_manikin else (centre, width)
        envelope = np.interp(place, list(shape), list(shape.values()))
        sound += 10 ** (loudness_db / 20) * envelope * _noise(len(time), (centre / width, centre * width), rng)
    if kind == "breathing":
        breaths = np.maximum(np.sin(2 * np.pi * (time / rng.uniform(2.5, 5) + rng.random())), 0)
        sound += 10 ** (rng.uniform(-24, -10) / 20) * breaths * _noise(len(time), (150, 800), rng)
    sound += 10 ** (rng.uniform(-44, -32) / 20) * _noise(len(time), (15, 400), rng, order=1)

    stethoscope, is_gated = str(rng.choice(list(STETHOSCOPES))), rng.random() < 0.2 or like_a_manikin
    if is_gated:
        loudness = np.sqrt(np.convolve(sound**2, np.hanning(121) / 60, mode="same"))
        low = sosfilt(butter(4, 80, fs=RATE, output="sos"), sound)
        gate = np.clip(loudness / 10 ** (-30 / 20) - 0.8, 0, 1)
        sound = gate * sound + (1 - gate) * low
    sound = sosfilt(butter(2, STETHOSCOPES[stethoscope], "bandpass", fs=RATE, output="sos"), sound)
    peak = 32767 * 10 ** rng.uniform(-1.7, -0.05)
    samples = np.rint(peak * sound / np.abs(sound).max()) / 32768
    middles = {"S1": s1_times + s1_s / 2, "S2": s2_times + s2_s / 2}
    sounds = {label: times[(times > 0) & (times < SECONDS)] for label, times in middles.items()}
    return Case(kind, beats_per_minute, loudness_db, is_gated, like_a_manikin, stethoscope, samples, sounds)


def _extra_sounds(
    kind: str, s1_times: Floats, s2_times: Floats, rng: np.random.Generator
) -> list[tuple[Floats, float, tuple[float, float], float]]:
    """Return the starts, the length in seconds, the band and the level of a sound that is no murmur."""
    systole, diastole = s2_times[0] - s1_times[0], np.median(s1_times[1:] - s2_times[:-1])
    by_kind = {
        "split S1": (s1_times + rng.uniform(0.02, 0.04), 0.06, (25, 200)),
        "split S2": (s2_times + rng.uniform(0.03, 0.07), 0.05, (35, 250)),
        "S3": (s2_times + min(rng.uniform(0.12, 0.18), 0.55 * diastole), 0.06, (20, 70)),
        "S4": (s1_times - min(rng.uniform(0.07, 0.11), 0.45 * diastole), 0.055, (20, 60)),
        "ejection click": (s1_times + rng.uniform(0.2, 0.3) * systole, 0.025, (120, 500)),
        "mid-systolic click": (s1_times + rng.uniform(0.5, 0.7) * systole, 0.025, (120, 500)),
    }
    return [(*by_kind[kind], rng.uniform(0.3, 0.9))] if kind in by_kind else []


def _noise(length: int, band: tuple[float, float], rng: np.random.Generator, order: int = 3) -> Samples:
    noise = sosfilt(butter(order, band, "bandpass", fs=RATE, output="sos"), rng.standard_normal(length + RATE))[RATE:]
    return noise / noise.std()


def _thud(seconds: float, band: tuple[float, float], rng: np.random.Generator) -> Samples:
    """Return a brief sound that rises quickly and dies away. Its louder half has an RMS of about 1."""
    elapsed = np.linspace(0, 1, round(seconds * RATE))
    tones = np.exp(rng.uniform(np.log(band[0]), np.log(band[1]), 12))
    waves = np.sin(2 * np.pi * (np.outer(elapsed * seconds, tones) + rng.random(12))) @ tones**-0.5
    thud = waves * np.sin(np.pi * elapsed**0.6) ** 2
    return thud / (np.sqrt(2) * thud.std())


def _add_brief_sounds(sound: Samples, starts: Floats, thud: Samples, rng: np.random.Generator) -> None:
    for start in np.rint(starts * RATE).astype(int):
        if 0 <= start < len(sound) - len(thud):
            sound[start : start + len(thud)] += rng.lognormal(0, 0.1) * thud


def heard(seed: int, kind: str) -> dict[str, object]:
    """Return a case's description with the detector's finding."""
    case = make_case(kind, seed)
    finding = find_murmurs(case.samples, RATE)
    description = {name: value for name, value in vars(case).items() if name not in ("samples", "sounds")}
    said = {"murmur": finding.murmur, "timing": finding.timing, "probability": finding.probability}
    return description | said | {"tally": sounds_found(case, segment(case.samples, RATE))}


def sounds_found(case: Case, states: list[Span]) -> Tally:
    """Count the S1 and S2 that a segmenter found within 60 ms."""
    tallies = [
        score_times(centres(states, label) / RATE, times, tolerance=0.06) for label, times in case.sounds.items()
    ]
    return sum(tallies, Tally())


def report(seeds: range) -> pd.DataFrame:
    """Print the answers for each kind of heart, and the share of murmurs that is found under each condition."""
    table = pd.DataFrame(row for kind in (*MURMURS, *OTHERS) for row in gather(partial(heard, kind=kind), seeds))
    table["present"] = table["murmur"] == "present"
    rows = [
        (
            kind,
            own["present"].mean(),
            (own["murmur"] == "unsure").mean(),
            (own["timing"] == kind).mean(),
            sum(own["tally"][own["beats_per_minute"] < _SLOW_UNDER], Tally()).f1,
        )
        for kind, own in table.groupby("kind", sort=False)
    ]
    show(("synthetic heart", "present", "unsure", "timing named rightly", "the segmenter's F1 at slow rates"), rows)
    murmurs, others = table[table["kind"].isin(MURMURS)], table[table["kind"].isin(OTHERS)]
    print(f"Of all the murmurs, {murmurs['present'].mean():.1%} were found.")
    print(f"Of all the others, {others['present'].mean():.1%} were called a murmur.\n")
    conditions = [
        pd.cut(murmurs["loudness_db"], (-20, -12, -3, 6)),
        pd.cut(murmurs["beats_per_minute"], (45, 70, 120, 180)),
        murmurs["is_gated"],
        murmurs["like_a_manikin"],
        murmurs["stethoscope"],
    ]
    shares = [murmurs["present"].groupby(condition, observed=True).mean() for condition in conditions]
    show(("condition", "value", "murmurs found"), [(one.index.name, *row) for one in shares for row in one.items()])
    return table


if __name__ == "__main__":
    report(range(FIRST_UNTOUCHED_SEED, FIRST_UNTOUCHED_SEED + (int(sys.argv[1]) if len(sys.argv) > 1 else 60)))

"""The CPU time of segmenting and screening, against SciPy reading, band-passing and taking the Hilbert envelope."""

import time
import tracemalloc
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import butter, hilbert, sosfiltfilt
from threadpoolctl import threadpool_limits

from benchmarks.common import public_data, show
from pcgcore.formats.audio import read_audio
from pcgcore.numerics.arrays import Floats
from pcgcore.quality.verdict import assess
from pcgcore.segmentation.segmenters import segment


def main() -> None:
    steps: dict[str, Callable[[Path], object]] = {
        "baseline": _baseline,
        "segment": lambda path: segment(*read_audio(path)),
        "screen": lambda path: assess(*read_audio(path)),
        "lr-hsmm": lambda path: segment(*read_audio(path), segmenter="lr-hsmm"),
    }
    rows = []
    for name in ("physionet2016", "circor"):
        files = sorted(public_data(name).rglob("*.wav"))
        spent = dict.fromkeys(steps, 0.0)
        for step in steps.values():
            step(files[0])
        for start in range(0, len(files), 50):  # in turns, so that a busy moment hits every step alike
            for title, step in steps.items():
                began = time.process_time()
                for path in files[start : start + 50]:
                    step(path)
                spent[title] += time.process_time() - began
        rows.append(
            (
                name,
                f"{1000 * spent['baseline'] / len(files):.1f} ms",
                *(f"{spent[title] / spent['baseline']:.2f}" for title in list(steps)[1:]),
            )
        )
    show(("dataset", "baseline for one file", *list(steps)[1:]), rows)
    sound, rate = read_audio(public_data("physionet2016") / "training-a" / "a0001.wav")
    show(
        ("minutes", "CPU ms for a minute", "MB for a minute"),
        [_screening_cost(sound, rate, minutes) for minutes in (1, 6, 60)],
    )


def _baseline(path: Path) -> Floats:
    rate, samples = wavfile.read(path)
    return np.abs(hilbert(sosfiltfilt(_band(rate), samples)))


@cache
def _band(rate: int) -> Floats:
    return butter(4, (25, 400), "bandpass", fs=rate, output="sos")


def _screening_cost(sound: Floats, rate: int, minutes: int) -> tuple[int, str, str]:
    long = np.resize(sound, minutes * 60 * rate)
    began = time.process_time()
    assess(long, rate)
    spent = time.process_time() - began
    tracemalloc.start()
    assess(long, rate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return minutes, f"{1000 * spent / minutes:.1f}", f"{peak / 1e6 / minutes:.1f}"


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

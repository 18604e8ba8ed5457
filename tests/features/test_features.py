import numpy as np
import pytest
import pywt

from pcgcore.features import cochleagram, time15, valve45
from pcgcore.segmentation.cycles import Cycle

CYCLE = [Cycle(0.2, 0.3, 0.5, 0.6, 1.0)]


def tone(hertz, rate=8000):
    return np.sin(2 * np.pi * hertz * np.arange(2 * rate) / rate)


def test_time15_by_hand():
    found = dict(zip(time15.NAMES, time15.time15(np.array([0.0, -2, 1, -1, 4, 0]), 10), strict=True))
    expected = [4, -2, 0.4, 0.1, 0.5, -0.3, 0.3, 0.2, 0.2, 0.8, 6, 0.3, 20, 3, 10]
    assert list(found.values()) == pytest.approx(expected)


def test_a_zero_divisor_gives_zero():
    assert time15.time15(np.zeros(5), 10) == [0] * 15
    assert np.isfinite(valve45.valve45(np.zeros(16_000), 8000, CYCLE)).all()


def test_valve45_agrees_with_pywavelets():
    samples = np.random.default_rng(0).standard_normal(16_000)
    found = dict(zip(valve45.NAMES, valve45.valve45(samples, 8000, CYCLE)[0], strict=True))
    piece = samples[1600:8000] / np.abs(samples[1600:8000]).max()
    _, d7, d6, d5, d4, d3, *_ = pywt.wavedec(piece, "db4", level=7)
    joined, level = np.concatenate([d3, d4, d5, d6, d7]), 20 * np.log10(np.sqrt(np.mean(piece**2)))
    expected = {
        "d5 variance": d5.var(),
        "d6 median": np.median(d6),
        "d7 sum abs": np.abs(d7).sum(),
        "d3 energy": (d3**2).sum(),
        "details minimum": joined.min(),
        "level": level,
        "level over maximum": level / joined.max(),
        "level plus spread": level + abs(joined.std() - joined.max()) / 2,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("hertz", [100, 300, 700])
def test_a_tone_lights_its_own_cochlear_band(hertz):
    bands = cochleagram.cochleagram(tone(hertz, 4000), 4000, CYCLE)
    assert bands.shape == (1, 64)
    assert cochleagram.CENTRES_HZ[bands.argmax()] == pytest.approx(hertz, rel=0.04)

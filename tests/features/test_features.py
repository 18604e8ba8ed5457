import numpy as np
import pytest
import pywt
from scipy.signal import lfilter

from pcgcore.features import acoustic, cochleagram, cwt32, ecg30, time15, valve45
from pcgcore.segmentation.cycles import Beat, Cycle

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


def test_gfcc_is_the_cosine_transform_of_the_cochleagram():
    bands = cochleagram.cochleagram(tone(200), 8000, CYCLE)[0]
    third = np.sqrt(2 / 64) * bands @ np.cos(np.pi * 3 * (np.arange(64) + 0.5) / 64)
    assert cochleagram.gfcc(tone(200), 8000, CYCLE)[0, [0, 3]] == pytest.approx([bands.sum() / 8, third])


def test_cwt32_puts_a_burst_in_its_own_window():
    burst = tone(150) * (np.abs(np.arange(16_000) / 8000 - (0.2 + 0.8 * 10.5 / 32)) < 0.01)
    (found,) = cwt32.cwt32(burst, 8000, CYCLE)
    assert found.argmax() == 10 and found.mean() == pytest.approx(1) and found[20:].max() < 0.01


def test_ecg30_spans_three_beats():
    signal = np.zeros(1800)
    signal[[360, 720, 1080, 1500]] = 1, 2, -3, 9
    found = dict(zip(ecg30.NAMES, ecg30.ecg30(signal, 360, [Beat(1, 2, 3, 1)])[0], strict=True))
    assert (found["maximum"], found["minimum"], found["time of maximum"], found["slope"]) == (2, -3, 1.25, -5)
    assert found["d6 variance"] == pytest.approx(pywt.wavedec(signal[270:1224], "db6", level=6)[1].var())


def acoustic41(samples, cycles):
    return dict(zip(acoustic.NAMES_41, acoustic.acoustic41(samples, 2000, cycles)[0], strict=True))


def test_the_acoustic_features_of_a_steady_tone():
    samples = np.sin(2 * np.pi * 125 * np.arange(8192) / 2000 + np.pi / 2)
    found = acoustic41(samples, [Cycle(0, 0.1, 0.3, 0.38, 0.8), Cycle(0.8, 0.9, 1.1, 1.18, 1.8)])
    expected = {
        **{"zero-crossing rate": 250, "S1 duration": 0.1, "S2 duration": 0.08, "cycle duration": 0.9, "power": 0.5},
        **{"Shannon energy": np.log(2) - 0.5, "RMS": 0.5**0.5, "heart rate": 60 / 0.9, "heart-rate variability": 0.1},
        **{"temporal centroid": 0.45, "cycle peak": 1, "absolute jitter": 0.2, "relative jitter": 20 / 0.9},
        **{"spectral centroid": 125, "fundamental": 125, "variance": 0.5, "kurtosis": 1.5},
        **dict.fromkeys(
            ("absolute shimmer", "relative shimmer", "mean", "skewness", "rap", "ppq5", "apq3", "apq5", "ShdB"), 0
        ),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02, abs=1e-6)
    assert found["effective bandwidth"] < 12 and 125 <= found["highest frequency"] < 135


def test_shimmer_and_jitter_of_an_alternating_tone():
    time, odd = np.arange(8192) / 2000, np.arange(8192) // 512 % 2
    cycles = [Cycle(k * 0.256, 0, 0, 0, (k + 1) * 0.256) for k in range(16)]
    louder = acoustic41(np.cos(2 * np.pi * 125 * time) * (1 + odd), cycles)
    expected = {
        "apq3": 400 / 9,
        "apq5": 80 / 3,
        "ShdB": 20 * np.log10(2),
        "absolute shimmer": 0.5,
        "relative shimmer": 200 / 3,
    }
    assert {name: louder[name] for name in expected} == pytest.approx(expected)
    higher = acoustic41(np.cos(2 * np.pi * 125 * (1 + odd) * time), cycles)
    assert (higher["rap"], higher["ppq5"]) == pytest.approx((400 / 9, 80 / 3), rel=0.03)
    later = acoustic41(np.cos(2 * np.pi * 125 * (1 + odd) * time) * ((time % 0.256 > 0.128) == odd), cycles)
    assert later["centroid correlation"] == pytest.approx(1, abs=0.01)


def test_mfccs_ignore_gain_and_follow_the_spectrums_tilt():
    white = np.random.default_rng(0).standard_normal(20_000)
    flat, quiet, dull = (
        acoustic.acoustic35(one, 2000, CYCLE)[0, 15:27] for one in (white, white / 99, lfilter([1], [1, -0.9], white))
    )
    assert quiet == pytest.approx(flat) and dull[0] > flat[0] + 3


def test_the_first_formant_is_the_lowest_resonance():
    poles = 0.97 * np.exp(2j * np.pi * np.array([120, -120, 400, -400]) / 2000)
    sound = lfilter([1], np.poly(poles).real, np.random.default_rng(0).standard_normal(5120))
    assert np.median(acoustic.first_formants(sound.reshape(-1, 512))) == pytest.approx(120, abs=5)

import numpy as np
import pytest

from pcgcore.workspace.datasets.media import TOP_HZ, playable, spectrogram
from tests.helpers import heart_sound


def with_knock(samples):
    knocked = samples.copy()
    knocked[9000:9100] += 30 * np.hanning(100) * np.sin(np.arange(100))
    return knocked


def brightness_in(picture, states, label, length, band=(100, 300)):
    rows = picture[round(band[0] / TOP_HZ * len(picture)) : round(band[1] / TOP_HZ * len(picture))].mean(axis=0)
    middles = [(span.start + span.end) * len(rows) // (2 * length) for span in states if span.label == label]
    return np.median(rows[middles])


def test_a_knock_does_not_make_the_heartbeats_quiet():
    samples, _ = heart_sound(seconds=10)
    clean, knocked = (playable(sound, 2000)[0] for sound in (samples, with_knock(samples)))
    assert np.abs(knocked).max() <= 0.9
    assert np.abs(knocked[:30_000]).max() > 0.5 * np.abs(clean[:30_000]).max()


@pytest.mark.parametrize("spoil", [np.copy, with_knock])
def test_a_faint_murmur_stands_out_from_diastole(spoil):
    samples, states = heart_sound("MR", seconds=10, murmur_level=0.01, noise=0.002)
    picture = spectrogram(spoil(samples), 2000, start=0, end=10, columns=1000)
    systole, diastole = (brightness_in(picture, states, label, len(samples)) for label in ("systole", "diastole"))
    assert systole - diastole > 0.25


def test_the_listening_filters_darken_what_they_take_away():
    samples, states = heart_sound("MR", seconds=6)

    def level(label, band, **cutoff):
        picture = spectrogram(samples, 2000, start=0, end=6, columns=600, **cutoff)
        return brightness_in(picture, states, label, len(samples), band)

    assert level("systole", (300, 400), lowpass_hz=150) < 0.3 * level("systole", (300, 400))
    assert level("S1", (20, 50), highpass_hz=120) < 0.3 * level("S1", (20, 50))
    assert level("systole", (300, 400), highpass_hz=120) == pytest.approx(level("systole", (300, 400)), abs=0.02)

"""Steps that prepare a whole recording before its features are taken. Each returns (samples, rate)."""

from pcgcore.arrays import Samples
from pcgcore.signal import filters
from pcgcore.signal.wavelets import rebuild

Signal = tuple[Samples, float]


def bandpass(samples: Samples, rate: float, *, low_hz: float = 20.0, high_hz: float = 400.0, order: int = 5) -> Signal:
    """Butterworth band-pass, at 2 kHz."""
    sound = filters.resample(samples, rate, to_hz=2000)
    return filters.bandpass(sound, 2000, low_hz=low_hz, high_hz=high_hz, order=order), 2000


def remove_breathing(samples: Samples, rate: float, *, wavelet: str = "db4", levels: int = 5) -> Signal:
    """Drop the wavelet approximation at 2 kHz; five levels remove what lies under 31 Hz."""
    return rebuild(filters.resample(samples, rate, to_hz=2000), wavelet=wavelet, keep=range(1, levels + 1)), 2000


def min_max(samples: Samples, rate: float) -> Signal:
    """Resample to 2 kHz, and scale to the range 0 to 1."""
    sound = filters.resample(samples, rate, to_hz=2000)
    return filters.unit_peak(sound - sound.min()), 2000

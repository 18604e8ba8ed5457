"""Sum up a recording's moments over its cardiac cycles. A murmur comes back with every beat, and noise does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from pcgcore.murmurs.network import Moments
from pcgcore.murmurs.spectrogram import BAND_HZ
from pcgcore.numerics.arrays import Floats, Ints
from pcgcore.segmentation.frames import FRAME_HZ
from pcgcore.spans import COMBINED

STEPS = 12  # evenly spaced moments at which each systole and each diastole is sampled
_STEPS_OF_A_SYSTOLIC_MURMUR = 6  # the stretch over which a murmur's probability is averaged
_STEPS_OF_A_DIASTOLIC_MURMUR = 4  # diastole is longer, and its murmurs fill less of it
_MURMUR_BANDS = (BAND_HZ > 90) & (BAND_HZ < 400)
_SECOND_MURMUR_FROM = 0.5  # the probability at which the phase with the weaker evidence has a murmur too
_THROUGHOUT_FROM = 0.7  # the share of its peak that a murmur keeps at both ends of a phase, if it fills that phase
# The share of its peak amplitude that a mid-systolic murmur is under after S1, whose tail adds to it, and before S2.
_DIAMOND_UNDER = (0.8, 0.6)
_DECRESCENDO_FROM = 1.3  # how much louder an early diastolic murmur is at its start than a third of the way in

Stretches = Sequence[tuple[float, float]]  # each start and end, in seconds


@dataclass(frozen=True)
class Profile:
    """The typical cycle of one recording."""

    systole: Floats  # (STEPS,), the mean probability of a murmur at each step
    diastole: Floats
    overall: float  # the mean probability at all moments, which needs no segmentation
    excess_db: float  # by how much systole is louder than diastole, even in its quietest cycles
    loud: float  # the probability that the murmur is over grade I
    unknown: float  # the probability that a cardiologist could not tell
    swell: Floats | None = None  # (STEPS,), the amplitude of what systole has beyond the background
    diastolic_swell: Floats | None = None  # the same for diastole

    @property
    def systolic(self) -> float:
        """The mean probability over the likeliest half of systole."""
        return _best_stretch(self.systole, _STEPS_OF_A_SYSTOLIC_MURMUR)

    @property
    def diastolic(self) -> float:
        """The mean probability over the likeliest third of diastole."""
        return _best_stretch(self.diastole, _STEPS_OF_A_DIASTOLIC_MURMUR)

    @property
    def score(self) -> float:
        """The strength of the evidence for a murmur, as a logarithm. A calibration turns it into a probability.

        A systolic murmur counts for more if systole is steadily louder than diastole. The mean over all moments covers
        a murmur that the segmenter has taken for S1 or S2.
        """
        support = np.exp(0.15 * (np.clip(self.excess_db, 2, 10) - 7))
        return float(np.log(self.systolic * support + self.diastolic + 2 * self.overall + 1e-4))

    @property
    def timings(self) -> dict[str, str]:
        """If there is a murmur: for "systole", "diastole" or both, a timing such as "Early-systolic"."""
        strongest = max(self.systolic, self.diastolic)
        timings = {}
        if self.systolic >= min(strongest, _SECOND_MURMUR_FROM):
            timings["systole"] = _timing(self.systole, "systolic")
            if timings["systole"] != "Late-systolic" and self.swell is not None and _is_a_diamond(self.swell):
                timings["systole"] = "Mid-systolic"
        if self.diastolic >= min(strongest, _SECOND_MURMUR_FROM):
            timings["diastole"] = _timing(self.diastole, "diastolic")
            if timings["diastole"] == "Early-diastolic" and not _fades_from_the_start(self.diastolic_swell):
                timings["diastole"] = "Mid-diastolic"
        return timings

    @property
    def timing(self) -> str:
        """The same in one phrase, such as "mid-systolic + early-diastolic"."""
        runs_through_s2 = min(self.systole[STEPS // 2 :].min(), self.diastole[: STEPS // 2].min()) >= _THROUGHOUT_FROM
        is_one_sound = runs_through_s2 and self.diastole.mean() >= _THROUGHOUT_FROM
        return "continuous" if is_one_sound else COMBINED.join(self.timings.values()).lower()


def profile_of(moments: Moments, systoles: Stretches, diastoles: Stretches) -> Profile:
    """Return the Profile of a recording. Where it has no systole or no diastole, the whole of it stands in."""
    systole_frames = sample_frames(systoles, len(moments.murmur))
    diastole_frames = sample_frames(diastoles, len(moments.murmur))
    in_systole, in_diastole = moments.powers[systole_frames], moments.powers[diastole_frames]
    return Profile(
        systole=moments.murmur[systole_frames].mean(axis=0),
        diastole=moments.murmur[diastole_frames].mean(axis=0),
        overall=float(moments.murmur.mean()),
        excess_db=_steady_excess_db(in_systole, in_diastole),
        loud=float(np.average(moments.loud, weights=moments.murmur**2 + 1e-9)),
        unknown=float(moments.unknown.mean()),
        swell=_swell(in_systole, in_diastole),
        diastolic_swell=_swell(in_diastole, in_systole),
    )


def sample_frames(stretches: Stretches, n_frames: int) -> Ints:
    """Return the frame at each step of each stretch, (n_stretches, STEPS)."""
    if not len(stretches):
        return np.repeat(np.arange(n_frames)[:, None], STEPS, axis=1)
    starts, ends = np.array(stretches).T
    times = starts[:, None] + (np.arange(STEPS) + 0.5) / STEPS * (ends - starts)[:, None]
    return np.clip((times * FRAME_HZ).astype(int), 0, n_frames - 1)


def _best_stretch(profile: Floats, steps: int) -> float:
    return float(np.convolve(profile, np.ones(steps) / steps, mode="valid").max())


def _timing(profile: Floats, adjective: str) -> str:
    # The outermost steps are left out, since the edges of S1 and S2 are not exact.
    early, middle, late = (float(part.mean()) for part in (profile[1:4], profile[4:8], profile[8:11]))
    needed = _THROUGHOUT_FROM * max(early, middle, late)
    if adjective == "diastolic" and profile[:2].mean() < needed / 2:  # a gap after S2, before the mitral valve opens
        return "Mid-diastolic" if max(early, middle) >= needed else "Late-diastolic"
    if early >= needed and late >= needed:
        return f"Holo{adjective}"
    if early >= needed:
        return f"Early-{adjective}"
    if late >= needed:
        return f"Late-{adjective}"
    return f"Mid-{adjective}"


def _swell(in_phase: Floats, in_other_phase: Floats) -> Floats:
    """Each band counts by its own background, so that the low tail of S1 does not hide the murmur's shape."""
    typical = np.median(in_phase[..., _MURMUR_BANDS], axis=0)
    background = np.median(in_other_phase[:, STEPS // 4 : -STEPS // 4][..., _MURMUR_BANDS], axis=(0, 1))
    in_middle = typical[STEPS // 4 : -STEPS // 4].mean(axis=0) + background + 1e-30
    return np.sqrt((np.maximum(typical - background, 0) / in_middle).mean(axis=1))


def _is_a_diamond(swell: Floats) -> bool:
    """Return whether the sound dips after S1, rises to a peak in the middle of systole, and falls again before S2.

    The network's probability cannot show this, since it is near 1 wherever there is any murmur at all.
    """
    peak = 3 + int(np.argmax(swell[3:-3]))
    after_s1, before_s2 = np.array(_DIAMOND_UNDER) * swell[peak]
    return bool(swell[:peak].min() < after_s1 and swell[peak:].min() < before_s2)


def _fades_from_the_start(swell: Floats | None) -> bool:
    """At a fast rate a mid-diastolic murmur follows S2 at once too, but it does not begin at its loudest."""
    return swell is None or bool(swell[:2].mean() >= _DECRESCENDO_FROM * swell[3:5].mean())


def _steady_excess_db(in_systole: Floats, in_diastole: Floats) -> float:
    """Compare each quarter of systole with the middle of diastole, and return the greatest difference in any band.

    Both powers are (n_cycles, STEPS, n_bands). The network hears only a few cycles at once, but this uses them all, and
    so finds a fainter murmur. It takes the quietest fifth of the frames, which breathing and voices do not reach.
    """
    quarters = [_quiet_level_db(quarter) for quarter in np.split(in_systole, 4, axis=1)]
    background = _quiet_level_db(in_diastole[:, STEPS // 4 : -STEPS // 4])
    excess = scipy.ndimage.uniform_filter1d(np.array(quarters) - background, 5, axis=1)  # a murmur spans several bands
    return float(excess[:, _MURMUR_BANDS].max())


def _quiet_level_db(powers: Floats) -> Floats:
    by_frame = np.sort(powers.reshape(-1, powers.shape[-1]), axis=0)
    return 10 * np.log10(by_frame[len(by_frame) // 5] + 1e-12)

"""What the murmur detector hears in a recording, as features. They hardly depend on the device.

These come from the detector's first networks, `murmurs-1`. Saved models were trained on those, and so was the design of
`recommended`. The later networks, which also learnt from whole synthetic hearts, give only the detector's own answers.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from pcgcore.features import phases
from pcgcore.murmurs.network import listen, network_for
from pcgcore.murmurs.profile import profile_of
from pcgcore.murmurs.recognition import fold_of
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.numerics.feature_names import FeatureName
from pcgcore.segmentation.cycles import Cycle
from pcgcore.weights import shipped

_THIRDS = [f"murmur in {third} {phase}" for phase in ("systole", "diastole") for third in ("early", "mid", "late")]
_SUMMARIES = ["murmur at any moment", "murmur is loud", "murmur is hard to judge", "murmur score", "murmur excess"]
NAMES = tuple(FeatureName(name, device_independent=True, is_murmur_evidence=True) for name in _THIRDS + _SUMMARIES)
NAMES_WITH_PHASES = (*phases.NAMES, *NAMES)


def murmur_evidence(
    samples: Samples, rate: float, cycles: Sequence[Cycle], *, recorded: tuple[Samples, float] | None = None
) -> Floats:
    """Return (1, len(NAMES)): the log odds of the network's outputs over the cycles, the score, and the excess in dB.

    `recorded` is the signal before any preparation, with its rate. A child that the detector was trained on is
    recognised by that, so that added noise or a filter cannot hand them to a network that knows them.
    """
    fold = fold_of(*(recorded or (samples, rate)), shipped("murmurs"))  # both have the same folds
    moments = listen(samples, rate, [network_for(shipped("murmurs-1"), fold)])
    systoles = [(cycle.systole, cycle.s2) for cycle in cycles]
    diastoles = [(cycle.diastole, cycle.end) for cycle in cycles]
    profile = profile_of(moments, systoles, diastoles)
    thirds = np.concatenate([profile.systole, profile.diastole]).reshape(len(_THIRDS), -1).mean(axis=1)
    probabilities = np.array([*thirds, profile.overall, profile.loud, profile.unknown])
    log_odds = logit(probabilities.clip(1e-3, 1 - 1e-3))
    return np.array([[*log_odds, profile.score, min(profile.excess_db, 20)]])


def phases_and_murmurs(
    samples: Samples, rate: float, cycles: Sequence[Cycle], *, recorded: tuple[Samples, float] | None = None
) -> Floats:
    """Return (1, len(NAMES_WITH_PHASES)): the feature set `phases`, and then the murmur evidence."""
    evidence = murmur_evidence(samples, rate, cycles, recorded=recorded)
    return np.hstack([phases.phase_spectra(samples, rate, cycles), evidence])

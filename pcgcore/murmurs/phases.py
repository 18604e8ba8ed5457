"""Find systole and diastole with the murmur network's own outputs.

The default segmenter may take a loud murmur for S1 or S2. This network has learnt the states and the murmur together,
so it seldom does.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from pcgcore.murmurs.network import Moments
from pcgcore.segmentation import tempo
from pcgcore.segmentation.frames import FRAME_HZ, UNMARKED, to_frames, to_spans
from pcgcore.segmentation.network import log_emissions_of
from pcgcore.spans import Span

_CHUNK = 300 * FRAME_HZ  # frames that are decoded at a time, so that memory stays small


def states_of(moments: Moments, segmented: Sequence[Span], rate: float, length: int) -> list[Span]:
    """Return the states of a recording of `length` samples, as spans at `rate` Hz.

    `segmented` holds the default segmenter's states. What it left unmarked is noise, which this network was not taught
    to tell. But if that is most of the recording, the segmenter may have taken a murmur for noise.
    """
    probabilities = scipy.special.softmax(moments.state_logits, axis=1)
    chunks = np.array_split(log_emissions_of(probabilities), len(probabilities) // _CHUNK + 1)
    path = np.concatenate([tempo.decode(chunk) for chunk in chunks])
    is_noise = to_frames(segmented, rate, count=len(path)) == UNMARKED
    if is_noise.mean() < 0.5:
        path[is_noise] = UNMARKED
    return to_spans(path, probabilities, rate, length=length)

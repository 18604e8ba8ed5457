"""Read any annotation file that comes with a recording."""

from pathlib import Path

from pcgcore.formats.states import read_physionet_states
from pcgcore.spans import Tiers


def read_annotations(path: Path, rate: float, length: int) -> Tiers:
    return read_physionet_states(path, length)

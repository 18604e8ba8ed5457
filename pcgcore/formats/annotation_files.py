"""Read any annotation file that comes with a recording."""

from collections.abc import Callable
from pathlib import Path

from pcgcore.formats.states import read_physionet_states, read_tsv
from pcgcore.formats.wfdb_annotations import read_wfdb_annotations
from pcgcore.spans import Tiers

READERS: dict[str, Callable[[Path, float, int], Tiers]] = {".tsv": read_tsv, ".atr": read_wfdb_annotations}


def read_annotations(path: Path, rate: float, length: int) -> Tiers:
    if path.suffix == ".mat":
        return read_physionet_states(path, length)
    return READERS[path.suffix.lower()](path, rate, length)

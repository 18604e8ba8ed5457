"""Segmenters and screeners that a lab has trained, kept in the workspace by name, and which ones a dataset uses."""

from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np
from pydantic import BaseModel, ConfigDict

from pcgcore.errors import WorkspaceError
from pcgcore.quality.screeners import DEFAULT_SCREENER, screener_weights
from pcgcore.quality.verdict import POOR_BELOW
from pcgcore.segmentation.segmenters import DEFAULT_SEGMENTER, weights_of
from pcgcore.weights import Weights
from pcgcore.workspace.core.access import open_dataset
from pcgcore.workspace.core.store import Workspace, replacing, transaction


class Settings(BaseModel):
    """A dataset's choices."""

    model_config = ConfigDict(frozen=True)
    segmenter: str = DEFAULT_SEGMENTER
    screener: str = DEFAULT_SCREENER
    poor_below: float = POOR_BELOW
    blind: bool = False
    labels: dict[str, tuple[str, ...]] = {}  # in place of the presets


def settings_of(workspace: Workspace, dataset_id: int) -> Settings:
    with transaction(workspace) as session:
        return Settings.model_validate(open_dataset(session, dataset_id).settings)


def check_settings(workspace: Workspace, settings: Settings) -> None:
    weights_of(locate(workspace, settings.segmenter))
    screener_weights(locate(workspace, settings.screener))
    if not 0 <= settings.poor_below <= 1:
        raise WorkspaceError(f"The threshold must be from 0 to 1, not {settings.poor_below:g}.")


def trained(workspace: Workspace, kind: str) -> list[str]:
    """The names of the lab's own models of one kind, such as segmenter-1."""
    return sorted(
        (path.stem for path in (workspace.path / "models").glob(f"{kind}-*.npz")), key=lambda name: (len(name), name)
    )


def locate(workspace: Workspace, name: str) -> str:
    """Return the path of a lab's model. Any other name is returned as it is."""
    own = {path.stem: str(path) for path in (workspace.path / "models").glob("*.npz")}
    return own.get(name, name)


def keep_model(workspace: Workspace, kind: str, weights: Weights) -> str:
    """Store weights under a new name. They never change, since runs refer to them."""
    with transaction(workspace, write=True):  # one writer at a time, so two jobs cannot take one name
        taken = trained(workspace, kind)
        name = next(name for number in count(1) if (name := f"{kind}-{number}") not in taken)
        with replacing(workspace.path / "models" / f"{name}.npz") as file:
            np.savez_compressed(file, allow_pickle=False, **weights)
    return name


def with_provenance(weights: Weights, digests: Iterable[str], *, earlier: Weights | None = None) -> Weights:
    """Note the first 64 bits of each training file's SHA-256, so that a run can tell when it meets them again."""
    return weights | {"trained on": np.union1d(_short(digests), (earlier or {}).get("trained on", _short([])))}


def count_trained_on(weights: Weights, digests: Sequence[str]) -> int:
    return int(np.isin(_short(digests), weights.get("trained on", _short([]))).sum())


def _short(digests: Iterable[str]) -> np.ndarray:
    return np.array([int(digest[:16], 16) for digest in digests], dtype=np.uint64)

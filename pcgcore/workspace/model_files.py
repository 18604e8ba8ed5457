"""A saved model: one zip with its card, plain arrays, and the estimators. Loading it runs no code from it."""

import io
import zipfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
import skops.io
from pydantic import BaseModel

from pcgcore.errors import FormatError, PcgError
from pcgcore.evaluation.crossval import Table
from pcgcore.evaluation.methods import Method
from pcgcore.evaluation.model import Fitted, fit
from pcgcore.evaluation.protocols import Units
from pcgcore.evaluation.registry import parts
from pcgcore.version import __version__
from pcgcore.weights import Weights
from pcgcore.workspace.tasks import Task

_MOST_BYTES = 4 * 10**9
_INNER_TYPES = (
    *("sklearn.tree._tree.Tree", "sklearn.neighbors._kd_tree.KDTree", "sklearn.neighbors._ball_tree.BallTree"),
    *(
        "sklearn.metrics._dist_metrics.EuclideanDistance64",
        "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    ),
)


class Card(BaseModel):
    """What a model is, what it learnt from, and how it did on patients that it had not seen."""

    format: Literal[1] = 1
    purpose: str = "For research, not diagnosis."
    method: Method
    task: Task
    signal: str
    classes: list[str]
    synthetic: bool
    credit: str
    counts: dict[str, dict[str, int]]  # by class: scored units, and patients
    sources: list[str]
    sample_rates: list[float]
    scores: dict[str, Any]
    checks: list[str]
    notes: list[str]
    seed: int
    trained: str
    versions: dict[str, str]


@dataclass(frozen=True)
class Model:
    card: Card
    fitted: Fitted
    arrays: Weights  # calibration, familiarity, the training table, and the segmenter's weights

    def part(self, name: str) -> Weights:
        return {key.removeprefix(f"{name}/"): value for key, value in self.arrays.items() if key.startswith(f"{name}/")}


def write_model(model: Model, file: IO[bytes]) -> None:
    np.savez_compressed(arrays := io.BytesIO(), allow_pickle=False, **model.arrays)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as pack:
        pack.writestr("card.json", model.card.model_dump_json(indent=2))
        pack.writestr("arrays.npz", arrays.getvalue())
        pack.writestr("estimators.skops", skops.io.dumps([*model.fitted.chain, model.fitted.classifier]))


def load_model(path: str | Path) -> Model:
    """Open a model file. Under other versions than made it, it is fitted again from the features that it holds."""
    try:
        with zipfile.ZipFile(path) as pack:
            if sum(member.file_size for member in pack.infolist()) > _MOST_BYTES:
                raise FormatError(f"{path}: it is too large to be a model.")
            card = Card.model_validate_json(pack.read("card.json"))
            arrays = dict(np.load(io.BytesIO(pack.read("arrays.npz")), allow_pickle=False))
            if (card.versions["pcg-workbench"], card.versions["scikit-learn"]) != (
                __version__,
                version("scikit-learn"),
            ):
                return Model(card, _refitted(card, arrays), arrays)
            content = pack.read("estimators.skops")
        if foreign := set(skops.io.get_untrusted_types(data=content)) - (trusted := trusted_types()):
            raise FormatError(f"{path}: it holds {min(foreign)}, which is no part of a method, so it was not opened.")
        *chain, classifier = skops.io.loads(content, trusted=sorted(trusted))
    except PcgError:
        raise
    except OSError as error:
        raise FormatError(f"{path}: {(error.strerror or 'it cannot be opened').lower()}.") from error
    except Exception as error:  # a damaged file raises many kinds
        raise FormatError(f"{path}: not a model file that this version can read.") from error
    return Model(card, Fitted(chain, classifier, len(card.classes)), arrays)


def table_arrays(table: Table, units: Units) -> Weights:
    columns = vars(table) | {"labels": units.labels, "groups": units.groups, "sources": units.sources}
    return {f"training/{name}": values for name, values in columns.items()}


def _refitted(card: Card, arrays: Weights) -> Fitted:
    table = Table(*(arrays[f"training/{name}"] for name in ("rows", "units", "recordings")))
    labels, groups, sources = (arrays[f"training/{name}"] for name in ("labels", "groups", "sources"))
    return fit(card.method, table, Units(tuple(card.classes), labels, groups, sources), card.seed)


def trusted_types() -> set[str]:
    """Beside what skops trusts: the estimators of the installed parts, and scikit-learn's containers of numbers."""
    kinds = [type(part.make()) for kind in ("reducer", "classifier") for part in parts(kind)]
    return {*_INNER_TYPES, *(f"{kind.__module__}.{kind.__name__}" for kind in kinds)}

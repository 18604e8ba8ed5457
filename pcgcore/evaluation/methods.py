"""A method: preparation, features, reducers and a classifier, each with its settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from pcgcore.errors import MethodError
from pcgcore.evaluation.registry import Kind, Part, find_part


class Step(BaseModel):
    """A registry part by name, with the settings that differ from its defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    kind: Kind
    name: str
    settings: dict[str, Any] = {}

    @property
    def part(self) -> Part:
        return find_part(self.kind, self.name)

    def options(self) -> dict[str, Any]:
        """Every setting, with tuples back in place of JSON's lists."""
        chosen = {key: tuple(value) if isinstance(value, list) else value for key, value in self.settings.items()}
        return self.part.defaults | chosen


class Method(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    name: str
    preparation: tuple[Step, ...]
    features: Step
    reducers: tuple[Step, ...]
    classifier: Step

    @property
    def features_key(self) -> str:
        """Equal for methods that start from the same table of features."""
        return self.model_dump_json(include={"preparation", "features"})

    @property
    def reducers_key(self) -> str:
        return self.model_dump_json(include={"preparation", "features", "reducers"})


def parse_method(text: str) -> Method:
    """Read FEATURES+REDUCER+CLASSIFIER. Reducers may chain, or be left out."""
    names = [name.strip() for name in text.lower().split("+")]
    if len(names) < 2:
        raise MethodError(f"{text!r} is not a method; write FEATURES+REDUCER+CLASSIFIER, such as valve45+pca+svm.")
    features = _step("features", names[0])
    return Method(
        name="+".join(names),
        preparation=tuple(_step("preparation", name) for name in features.part.preparation),
        features=features,
        reducers=tuple(_step("reducer", name) for name in names[1:-1] or ["none"]),
        classifier=_step("classifier", names[-1]),
    )


def _step(kind: Kind, name: str) -> Step:
    """The defaults are written out, so that a run keeps its meaning if they ever change."""
    return Step(kind=kind, name=name, settings=find_part(kind, name).defaults)

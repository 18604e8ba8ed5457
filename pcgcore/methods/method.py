"""A method: preparation, features, reducers and a classifier, each with its settings."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

from pydantic import BaseModel, ConfigDict

from pcgcore.errors import MethodError
from pcgcore.methods.parts import NOUNS, Kind, Part
from pcgcore.methods.registry import find_part

Settings = Mapping[str, Mapping[str, Any]]  # by part, as "svm" or, where two share a name, "classifier.lda"
_MAY_BE_NEGATIVE = ("snr_db",)
_SHARES = ("crossover", "mutation", "validation", "shrinkage")


class Step(BaseModel):
    """A registry part by name. Its defaults are written out, so that a run keeps its meaning if they change."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    kind: Kind
    name: str
    settings: dict[str, Any] = {}
    version: int = 1

    @property
    def part(self) -> Part:
        return find_part(self.kind, self.name)

    @property
    def make(self) -> Callable[..., Any]:
        """The part's function, in this step's version."""
        part = self.part
        if self.version == part.version:
            return part.make
        if self.version not in part.earlier:
            raise MethodError(
                f"It needs version {self.version} of the {NOUNS[self.kind]} {self.name}, "
                f"but version {part.version} is installed."
            )
        return part.earlier[self.version]

    @property
    def keys(self) -> tuple[str, str]:
        return self.name, f"{self.kind}.{self.name}"

    def options(self) -> dict[str, Any]:
        """Every setting, with tuples back in place of JSON's lists."""
        chosen = {key: tuple(value) if isinstance(value, list) else value for key, value in self.settings.items()}
        return self.part.defaults | chosen

    def changed(self, settings: Settings) -> "Step":
        given = {name: self._checked(name, value) for key in self.keys for name, value in settings.get(key, {}).items()}
        return self.model_copy(update={"settings": self.options() | given})

    def _checked(self, name: str, value: Any) -> Any:
        part = self.part
        if name not in part.defaults:
            raise MethodError(f"{self.name} has no setting {name!r}; it has {', '.join(part.defaults) or 'none'}.")
        default, ours = part.defaults[name], not part.is_plugin
        number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        if isinstance(default, tuple):
            value = tuple(value) if isinstance(value, list | tuple) else (value,)
            fits = not ours or all(type(one) is int and one > 0 for one in value)
            wanted = "a list of whole numbers above 0"
        elif isinstance(default, bool | str):
            fits = type(value) is type(default) and value in part.choices.get(name, (value,))
            wanted = (
                "true or false" if isinstance(default, bool) else f"one of {', '.join(part.choices.get(name, ())[:12])}"
            )
            wanted = wanted if isinstance(default, bool) or name in part.choices else "text"
        elif isinstance(default, int):
            least = min(default, 1) if ours else -math.inf
            fits, wanted = type(value) is int and value >= least, "a whole number" + (f" from {least}" if ours else "")
        else:
            low = 0 if ours and name not in _MAY_BE_NEGATIVE else -math.inf
            high = 1 if ours and name in _SHARES else math.inf
            fits = number and low <= value <= high
            value, wanted = float(value) if fits else value, "a number" + " from 0" * (low == 0) + " to 1" * (high == 1)
        if not fits:
            raise MethodError(f"{self.name}'s {name} must be {wanted}, not {value!r}.")
        return value


class Method(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    name: str
    preparation: tuple[Step, ...]
    features: Step
    reducers: tuple[Step, ...]
    classifier: Step
    segmenter: str = ""  # a recipe's own, in place of the task's
    grid: dict[str, tuple[Any, ...]] = {}  # "PART.SETTING": the values that inner folds choose among

    @property
    def steps(self) -> tuple[Step, ...]:
        return (*self.preparation, self.features, *self.reducers, self.classifier)

    @property
    def features_key(self) -> str:
        """Equal for methods that start from the same table of features."""
        return self.model_dump_json(include={"preparation", "features", "segmenter"})

    @property
    def reducers_key(self) -> str:
        return self.model_dump_json(exclude=set() if self.grid else {"name", "classifier"})

    @property
    def noise(self) -> dict[str, Any] | None:
        return next((step.settings for step in self.preparation if step.name == "noise"), None)

    def changed(self, settings: Settings) -> "Method":
        """Apply the settings that name one of its parts, and pass over the others."""
        return self._with_each_step(lambda step: step.changed(settings))

    def newest(self) -> "Method":
        """Return the same method with today's version of each part."""
        return self._with_each_step(lambda step: step.model_copy(update={"version": step.part.version}))

    def _with_each_step(self, change: Callable[[Step], Step]) -> "Method":
        steps = {
            "preparation": tuple(change(step) for step in self.preparation),
            "features": change(self.features),
            "reducers": tuple(change(step) for step in self.reducers),
            "classifier": change(self.classifier),
        }
        return self.model_copy(update=steps)

    def columns(self, count: int) -> list[str]:
        """The names of its `count` features."""
        names = list(self.features.part.columns)
        return names if len(names) == count else [f"{self.features.name} {at + 1}" for at in range(count)]

    def tuning(self, grid: Mapping[str, Sequence[Any]] | None = None) -> "Method":
        """Tune the given settings or, with None, those that its parts suggest."""
        learning = (*self.reducers, self.classifier)
        usual = {f"{step.keys[1]}.{name}": values for step in learning for name, values in step.part.grid.items()}
        made = self.model_copy(
            update={"grid": {key: tuple(values) for key, values in (usual if grid is None else grid).items()}}
        )
        if wrong := [
            key
            for key, values in made.grid.items()
            if not values or all(key.rpartition(".")[0] not in step.keys for step in learning)
        ]:
            raise MethodError(
                f"{self.name} cannot tune {wrong[0]!r}; give values for a reducer's or its classifier's setting."
            )
        made.variants()
        return made

    def variants(self) -> list[tuple["Method", dict[str, Any]]]:
        """Return the method at each point of its grid, with that point."""
        found = []
        for at, values in enumerate(product(*self.grid.values())):
            method = self.model_copy(update={"name": str(at), "grid": {}})
            point = dict(zip(self.grid, values, strict=True))
            for key, value in point.items():
                method = method.changed({key.rpartition(".")[0]: {key.rpartition(".")[2]: value}})
            found.append((method, point))
        return found

    def with_noise(self, kind: str, snr_db: float) -> "Method":
        noise = make_step("preparation", "noise").changed({"noise": {"kind": kind, "snr_db": snr_db}})
        return self.model_copy(
            update={"name": f"{self.name} at {snr_db:g} dB {kind}", "preparation": (noise, *self.preparation)}
        )


def combine(text: str, *, preparation: Sequence[str] | None = None) -> Method:
    """Read FEATURES+REDUCER+CLASSIFIER. Reducers may chain, or be left out."""
    names = [name.strip() for name in text.lower().split("+")]
    features = make_step("features", names[0])
    return Method(
        name="+".join(names),
        preparation=make_preparation(features.part.preparation if preparation is None else preparation),
        features=features,
        reducers=tuple(make_step("reducer", name) for name in names[1:-1] or ["none"]),
        classifier=make_step("classifier", names[-1]),
    )


def make_preparation(names: Sequence[str]) -> tuple[Step, ...]:
    return tuple(make_step("preparation", name) for name in names)


def make_step(kind: Kind, name: str) -> Step:
    part = find_part(kind, name)
    return Step(kind=kind, name=name, settings=part.defaults, version=part.version)


def check_all_used(settings: Settings, methods: Sequence[Method]) -> None:
    known = {key for method in methods for step in method.steps for key in step.keys}
    if unused := [key for key in settings if key not in known]:
        raise MethodError(f"There are settings for {unused[0]!r}, but no method here has such a part.")


def check_suits(method: Method, *, signal: str, by_piece: bool, classes: Sequence[str]) -> None:
    """Refuse, with the reason, a method that cannot work on the task."""
    features, names = method.features.part, {"pcg": "heart sounds", "ecg": "ECG"}
    if features.signal != signal:
        raise MethodError(
            f"{method.name} does not suit this task: {features.name} is for {names[features.signal]}, and these "
            f"recordings are {names[signal]}."
        )
    if features.whole_recording and by_piece:
        raise MethodError(
            f"{method.name} does not suit this task: {features.name} describes a whole recording, so it cannot "
            f"score parts of one."
        )
    for step in method.steps:
        try:
            if step.part.check:
                step.part.check(step.options(), classes)
        except MethodError as error:
            raise MethodError(f"{step.name} in {method.name} does not suit this task. {error}") from error

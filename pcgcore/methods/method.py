"""A method: preparation, features, reducers and a classifier, each with its settings."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, ClassVar, Protocol

from pydantic import BaseModel, ConfigDict
from sklearn.utils import get_tags

from pcgcore.errors import MethodError
from pcgcore.methods.own import ELSEWHERE, ONLY_FROM_PYTHON, PYTHON, Own
from pcgcore.methods.parts import NOUNS, Kind, Part
from pcgcore.methods.registry import find_part
from pcgcore.methods.settings import checked_setting

Settings = Mapping[str, Mapping[str, Any]]  # by part, as "svm" or, where two share a name, "classifier.lda"
SOUND_ALONE = " (sound alone)"  # ends the name of a method's twin, which is not given the task's columns
_SIGNAL_NAMES = {"pcg": "heart sounds", "ecg": "ECG"}


class Step(BaseModel):
    """A registry part by name. Its defaults are written out, so that a run keeps its meaning if they change."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    kind: Kind
    name: str
    settings: dict[str, Any] = {}
    version: int = 1
    own: Own | None = None  # if it is not in the registry, because a researcher brought it

    @property
    def part(self) -> Part:
        """The registry's entry."""
        return self.own.part(self.kind, self.name) if self.own else find_part(self.kind, self.name)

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

    def regressor(self) -> Any:
        """Return the classifier's unfitted form for grades and numbers, or raise a MethodError if it has none."""
        if self.part.regressor is None:
            raise MethodError("It can only tell classes apart, and has no form for grades or numbers.")
        return self.part.regressor(**self.options())

    @property
    def full_name(self) -> str:
        """Its kind and name, such as "classifier.lda", which tell it from another part of the same name."""
        return f"{self.kind}.{self.name}"

    @property
    def keys(self) -> tuple[str, str]:
        """The two names under which settings can be given for it."""
        return self.name, self.full_name

    def options(self) -> dict[str, Any]:
        """Every setting, with tuples back in place of JSON's lists."""
        chosen = {key: tuple(value) if isinstance(value, list) else value for key, value in self.settings.items()}
        return self.part.defaults | dict(self.part.formerly) | chosen

    def changed(self, settings: Settings) -> "Step":
        """Return a copy with the settings that name this part."""
        options = self.options()
        for key in self.keys:
            for name, value in settings.get(key, {}).items():
                options[name] = checked_setting(self.part, name, value)
        return self.model_copy(update={"settings": options})


class Method(BaseModel):
    """All that turns a signal into class probabilities. `make_method` makes one.

    Attributes
    ----------
    name : str
        What the leaderboard calls it.
    preparation, reducers : tuple of Step
        In the order in which they are applied.
    features, classifier : Step
        Each step has a `name` and its `settings`.
    segmenter : str
        A recipe's own segmenter, in place of the task's, or "".
    grid : dict of str to tuple
        The values that inner folds choose among, by "PART.SETTING".
    with_columns : tuple of str
        The columns that its classifier gets beside the sound. A run takes them from its task.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")
    name: str
    preparation: tuple[Step, ...]
    features: Step
    reducers: tuple[Step, ...]
    classifier: Step
    segmenter: str = ""
    grid: dict[str, tuple[Any, ...]] = {}
    with_columns: tuple[str, ...] = ()
    default_features: bool = False  # nobody chose its features, so a run gives it those that suit the task

    @property
    def steps(self) -> tuple[Step, ...]:
        """All its steps, in order."""
        return (*self.preparation, self.features, *self.reducers, self.classifier)

    @property
    def features_key(self) -> str:
        """Equal for methods that start from the same table of features."""
        return self.model_dump_json(include={"preparation", "features", "segmenter"})

    @property
    def is_reduced(self) -> bool:
        """Whether any reducer changes its features."""
        return any(step.name != "none" for step in self.reducers)

    @property
    def reducers_key(self) -> str:
        """Equal for methods that can share their fitted reducers. A method that is tuned shares them with none."""
        if self.grid:
            return self.model_dump_json()
        return self.model_dump_json(exclude={"name", "classifier", "with_columns"})

    @property
    def combination(self) -> str:
        """Its parts' names, as FEATURES+REDUCER+CLASSIFIER."""
        return "+".join(step.name for step in (self.features, *self.reducers, self.classifier))

    @property
    def is_named_by_parts(self) -> bool:
        """Whether it was asked for by its parts, with or without the reducer "none", and has no name of its own."""
        return self.name in (self.combination, f"{self.features.name}+{self.classifier.name}")

    @property
    def noise(self) -> dict[str, Any] | None:
        """The settings of the synthetic noise that it adds, if it adds any."""
        for step in self.preparation:
            if step.name == "noise":
                return step.settings
        return None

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
        """Return the names of its `count` features."""
        names = list(self.features.part.columns)
        if len(names) == count:
            return names
        return [f"{self.features.name} {number}" for number in range(1, count + 1)]

    def tuning(self, grid: Mapping[str, Sequence[Any]] | None = None) -> "Method":
        """Return a copy that tunes the given settings or, with None, those that its parts suggest."""
        learning_steps = (*self.reducers, self.classifier)
        if grid is None:
            grid = {
                f"{step.full_name}.{name}": values for step in learning_steps for name, values in step.part.grid.items()
            }
        tunable = {key for step in learning_steps for key in step.keys}
        for key, values in grid.items():
            part, _, _ = key.rpartition(".")
            if len(values) == 0 or part not in tunable:
                raise MethodError(
                    f"{self.name} cannot tune {key!r}; give values for a reducer's or its classifier's setting."
                )
        tuned = self.model_copy(update={"grid": {key: tuple(values) for key, values in grid.items()}})
        tuned.variants()  # refuses a bad value now, and not in the middle of a run
        return tuned

    def variants(self) -> list[tuple["Method", dict[str, Any]]]:
        """Return the method at each point of its grid, with that point. The variants are named "0", "1" and so on."""
        variants = []
        for number, values in enumerate(product(*self.grid.values())):
            variant = self.model_copy(update={"name": str(number), "grid": {}})
            point = dict(zip(self.grid, values, strict=True))
            for key, value in point.items():
                part, _, setting = key.rpartition(".")
                variant = variant.changed({part: {setting: value}})
            variants.append((variant, point))
        return variants

    @property
    def is_from_elsewhere(self) -> bool:
        """Whether a run has only its predictions, and never trained it."""
        return self.classifier.own is not None and self.classifier.own.origin == ELSEWHERE

    @property
    def is_from_python(self) -> bool:
        """Whether one of its parts is a Python object, which is not stored."""
        return any(step.own and step.own.origin == PYTHON for step in self.steps)

    @property
    def why_not_trainable(self) -> str:
        """A sentence on why this process cannot train it, or "" if it can."""
        if self.is_from_elsewhere:
            return f"{self.name} was trained elsewhere, and only its predictions are here."
        is_lost = any(step.own and not step.own.is_here for step in self.steps)
        return f"{self.name} {ONLY_FROM_PYTHON}." if is_lost else ""

    @property
    def is_twin(self) -> bool:
        """Whether it is there to show what another method scores without the columns that it was given."""
        return self.name.endswith(SOUND_ALONE)

    def twin(self) -> "Method":
        """Return the same method without any columns."""
        return self.model_copy(update={"name": self.name + SOUND_ALONE, "with_columns": ()})

    def is_noisy_copy_of(self, other: "Method") -> bool:
        """Return whether `other.with_noise` gives this method."""
        return self.noise is not None and self == other.with_noise(self.noise["kind"], self.noise["snr_db"])

    def with_noise(self, kind: str, snr_db: float) -> "Method":
        """Return a copy that first adds synthetic noise, at a signal-to-noise ratio in dB."""
        noise = make_step("preparation", "noise").changed({"noise": {"kind": kind, "snr_db": snr_db}})
        name = f"{self.name} at {snr_db:g} dB {kind}"
        return self.model_copy(update={"name": name, "preparation": (noise, *self.preparation)})


def combine(
    text: str, *, preparation: Sequence[str] | None = None, features: Step | None = None, classifier: Step | None = None
) -> Method:
    """Read FEATURES+REDUCER+CLASSIFIER. Reducers may chain, or be left out.

    `features` and `classifier` are someone's own, and take the places of the first name and the last.
    """
    names = [name.strip() for name in text.lower().split("+")]
    features = features or make_step("features", names[0])
    classifier = classifier or make_step("classifier", names[-1])
    names[0], names[-1] = features.name, classifier.name
    if preparation is None:
        preparation = features.part.preparation
    reducer_names = names[1:-1] or ["none"]
    return Method(
        name="+".join(names),
        preparation=make_preparation(preparation),
        features=features,
        reducers=tuple(make_step("reducer", name) for name in reducer_names),
        classifier=classifier,
    )


def make_preparation(names: Sequence[str]) -> tuple[Step, ...]:
    """Return the named preparation steps, with their default settings."""
    return tuple(make_step("preparation", name) for name in names)


def make_step(kind: Kind, name: str) -> Step:
    """Return a part with its default settings, in today's version."""
    part = find_part(kind, name)
    return Step(kind=kind, name=name, settings=part.defaults, version=part.version)


def check_all_used(settings: Settings, methods: Sequence[Method]) -> None:
    """Refuse settings for a part that none of the methods has, since that is likely a typing error."""
    known = {key for method in methods for step in method.steps for key in step.keys}
    for key in settings:
        if key not in known:
            raise MethodError(f"There are settings for {key!r}, but no method here has such a part.")


class Learning(Protocol):
    """What a method must be able to learn. A `Target` has all this."""

    @property
    def names(self) -> tuple[str, ...]: ...

    kind: ClassVar[str]
    has_classes: ClassVar[bool]
    learns_numbers: ClassVar[bool]


def why_not_for(step: Step, target: Learning) -> str:
    """Return why a reducer or a classifier has no form for a target, or ""."""
    if step.kind == "reducer" and not target.has_classes and get_tags(step.make(**step.options())).target_tags.required:
        return f"It learns from one class for each row, and has no form for a {target.kind} target."
    try:
        if step.kind == "classifier" and target.learns_numbers:
            step.regressor()
        elif step.kind == "classifier" and step.own:
            step.make()
    except MethodError as error:
        return str(error)
    return ""


def check_suits(method: Method, *, signal: str, by_piece: bool, target: Learning) -> None:
    """Refuse, with the reason, a method that cannot work on the task."""
    if method.why_not_trainable:
        raise MethodError(method.why_not_trainable)
    features = method.features.part
    if features.signal != signal:
        raise MethodError(
            f"{method.name} does not suit this task: {features.name} is for {_SIGNAL_NAMES[features.signal]}, and "
            f"these recordings are {_SIGNAL_NAMES[signal]}."
        )
    if features.whole_recording and by_piece:
        raise MethodError(
            f"{method.name} does not suit this task: {features.name} describes a whole recording, so it cannot "
            f"score parts of one."
        )
    for step in method.steps:
        try:
            if refusal := why_not_for(step, target):
                raise MethodError(refusal)
            if method.with_columns and step == method.classifier and hasattr(step.part.make, "sees_pictures"):
                raise MethodError("It reads its features as a picture, and has no place for columns beside them.")
            if step.part.check:
                step.part.check(step.options(), target.names)
        except MethodError as error:
            raise MethodError(f"{step.name} in {method.name} does not suit this task. {error}") from error

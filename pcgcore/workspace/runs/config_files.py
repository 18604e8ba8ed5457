"""A comparison written as a TOML file."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from pcgcore.errors import FormatError, MethodError, TaskError
from pcgcore.formats.text import read_text
from pcgcore.methods.method import Method, check_all_used
from pcgcore.methods.recipes import RECOMMENDED, make_method
from pcgcore.workspace.runs.comparisons import make_spec
from pcgcore.workspace.runs.tasks import RunSpec, Task

Settings = dict[str, dict[str, Any]]


class MethodEntry(BaseModel):
    model_config = ConfigDict(extra="forbid")
    method: str
    name: str | None = None
    preparation: list[str] | None = None
    segmenter: str | None = None
    settings: Settings = {}
    grid: dict[str, list[Any]] | None = None


class Request(BaseModel):
    """What a file, a command line or both ask for."""

    model_config = ConfigDict(extra="allow")
    task: dict[str, Any] = {}
    methods: list[MethodEntry | str] = []
    settings: Settings = {}  # for every method that has the part
    tune: bool = False
    noise: str = "gaussian"
    snr_db: list[float] = []

    def spec(self) -> RunSpec:
        entries = [MethodEntry(method=one) if isinstance(one, str) else one for one in self.methods or [RECOMMENDED]]
        methods = [_method(entry, _flat(self.settings)) for entry in entries]
        methods = [
            method.tuning(entry.grid) if self.tune or entry.grid else method
            for method, entry in zip(methods, entries, strict=True)
        ]
        check_all_used(_flat(self.settings), methods)
        try:
            task = Task.model_validate(self.task)
        except ValidationError as error:
            raise TaskError(first_problem(error, "task")) from error
        try:
            return make_spec(task, with_noise(methods, self.noise, self.snr_db), **(self.model_extra or {}))
        except ValidationError as error:
            raise TaskError(first_problem(error)) from error


def read_request(path: Path) -> Request:
    try:
        return Request.model_validate(tomllib.loads(read_text(path, sure=True)))
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"{path}: not valid TOML: {error}.") from error
    except ValidationError as error:
        raise FormatError(f"{path}: {first_problem(error)}") from error


def with_noise(methods: Sequence[Method], kind: str, levels: Sequence[float]) -> list[Method]:
    """Return each method as it is, and again at each signal-to-noise ratio."""
    return [*methods, *(method.with_noise(kind, level) for level in levels for method in methods)]


def first_problem(error: ValidationError, *within: str) -> str:
    problem = error.errors()[0]
    place = ".".join(str(part) for part in (*within, *problem["loc"]) if part != "MethodEntry")
    return f"There is no option {place!r}." if problem["type"] == "extra_forbidden" else f"{place}: {problem['msg']}."


def _method(entry: MethodEntry, shared: Settings) -> Method:
    made = make_method(entry.method, name=entry.name, preparation=entry.preparation, segmenter=entry.segmenter)
    try:
        check_all_used(_flat(entry.settings), [made])
    except MethodError as error:
        raise MethodError(f"{made.name}: {error}") from error
    return made.changed(shared).changed(_flat(entry.settings))


def _flat(settings: Settings) -> Settings:
    """TOML reads [settings.classifier.lda] as one table within another."""
    kinds = ("preparation", "features", "reducer", "classifier")
    nested = {f"{kind}.{part}": values for kind in kinds for part, values in settings.get(kind, {}).items()}
    if loose := [key for key, values in nested.items() if not isinstance(values, dict)]:
        raise MethodError(f"The setting {loose[0]!r} must name its part, as in classifier.lda.shrinkage.")
    return {part: values for part, values in settings.items() if part not in kinds} | nested

"""What the registry holds: one part of a method."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["preparation", "features", "reducer", "classifier"]
NOUNS: dict[Kind, str] = {
    "preparation": "preparation step",
    "features": "feature set",
    "reducer": "reducer",
    "classifier": "classifier",
}


@dataclass(frozen=True)
class Part:
    """`make` is a preparation step, a feature function, or what builds an estimator; see docs/extending.md.

    Its keyword arguments with plain defaults are the part's settings.
    """

    kind: Kind
    name: str
    summary: str
    make: Callable[..., Any]
    columns: tuple[str, ...] = field(default=(), kw_only=True)  # the names of a feature set's features
    preparation: tuple[str, ...] = field(default=(), kw_only=True)  # that a feature set gets by default
    signal: Literal["pcg", "ecg"] = field(default="pcg", kw_only=True)  # that a feature set suits
    whole_recording: bool = field(default=False, kw_only=True)  # one row for the recording, not for each cycle
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)  # of settings that are words
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict, kw_only=True)  # what tuning tries
    check: Callable[[dict[str, Any], Sequence[str]], None] | None = field(default=None, kw_only=True)
    # Raise `version` whenever `make` computes something else, and keep the old function in `earlier`. Saved models
    # and run files name the version that they were made with.
    version: int = field(default=1, kw_only=True)
    earlier: Mapping[int, Callable[..., Any]] = field(default_factory=dict, kw_only=True)

    @property
    def module(self) -> str:
        """The name of the module that holds its code."""
        return getattr(self.make, "func", self.make).__module__

    @property
    def is_plugin(self) -> bool:
        return not self.module.startswith("pcgcore.")

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.make).parameters.values()
        settable = (one for one in parameters if isinstance(one.default, bool | int | float | str | tuple))
        return {one.name: one.default for one in settable if one.name != "random_state"}

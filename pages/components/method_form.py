"""The Compare page's choice of methods and their settings."""

import re
from itertools import product
from typing import Any

import streamlit as st

from pages.components.text import plain
from pcgcore.errors import MethodError
from pcgcore.methods.method import Method, Step
from pcgcore.methods.parts import NOUNS, Kind
from pcgcore.methods.recipes import RECIPES, make_method
from pcgcore.methods.registry import parts
from pcgcore.signal.noise import NOISES
from pcgcore.workspace.runs.config_files import with_noise


def method_form(signal: str, *, by_piece: bool) -> list[Method]:
    recipes = {name: recipe for name, recipe in RECIPES.items() if recipe.variant().features.part.signal == signal}
    guide = {name: f"{recipe.method}, after {recipe.credit}" for name, recipe in recipes.items()}
    names = _pills(
        "Recipes", guide, list(guide)[:1] * (not by_piece or signal == "ecg"), f"recipes {signal} {by_piece}"
    )
    st.caption("And every combination of these, on the same folds:")
    features = _choose("Features", "features", ["cochleagram" if signal == "pcg" else "ecg30"], signal)
    reducers = _choose("Reducers", "reducer", ["pca", "lda"], signal)
    classifiers = _choose("Classifiers", "classifier", ["svm", "knn"] if signal == "pcg" else ["lda", "knn"], signal)
    more = st.text_input("Other methods, separated by commas", placeholder="valve45+fusion+ga-pearson+mlp")
    names += ["+".join(chain) for chain in product(features, reducers or ["none"], classifiers)]
    names += [name for name in more.split(",") if name.strip()]
    methods = list({method.name: method for method in map(make_method, names)}.values())
    with st.expander("Settings"):
        if st.toggle(
            "Tune the main settings in inner folds",
            help="Each training set chooses for itself, so it takes several times as long.",
        ):
            methods = [method.tuning() for method in methods]
        methods = _settings(methods)
    with st.expander("Test with added noise"), st.container(horizontal=True):
        levels = st.multiselect("Signal-to-noise ratios (dB)", (20, 10, 6, 3, 0, -5), placeholder="None")
        kind = st.selectbox("Synthetic noise", NOISES)
    return with_noise(methods, kind, levels)


def _pills(title: str, guide: dict[str, str], default: list[str], key: str) -> list[str]:
    lines = "\n".join(f"- **{plain(name)}**: {plain(summary)}" for name, summary in guide.items())
    return list(
        st.pills(
            title,
            list(guide),
            selection_mode="multi",
            default=default,
            help=lines,
            key=key,
            persist_state="session",
            wrap=True,
        )
    )


def _choose(title: str, kind: Kind, default: list[str], signal: str) -> list[str]:
    guide = {part.name: part.summary for part in parts(kind) if kind != "features" or part.signal == signal}
    return _pills(title, guide, default, f"{kind} {signal}")


def _settings(methods: list[Method]) -> list[Method]:
    """One set of fields for each part. A recipe that sets a part differently gets its own."""
    changes: dict[str, dict[str, Any]] = {}
    for method in methods:
        for step in method.steps:
            if step.settings and (key := step.model_dump_json()) not in changes:
                own = "" if step.options() == step.part.defaults else f", in {method.name}"
                st.markdown(f"**{plain(step.name)}** ({NOUNS[step.kind]}{plain(own)})")
                with st.container(horizontal=True):
                    changes[key] = {
                        name: _field(step, name, value, f"{key} {name}") for name, value in step.options().items()
                    }
    return [
        method.changed({step.keys[1]: changes.get(step.model_dump_json(), {}) for step in method.steps})
        for method in methods
    ]


def _field(step: Step, name: str, value: Any, key: str) -> Any:
    label = plain(name.replace("_", " "))
    common: dict[str, Any] = {"key": key, "width": 140, "persist_state": "session"}
    if name in step.part.choices:
        return st.selectbox(label, step.part.choices[name], list(step.part.choices[name]).index(value), **common)
    if isinstance(value, bool):
        return st.checkbox(label, value, **common)
    if isinstance(value, int | float):
        return st.number_input(label, value=value, format="%d" if isinstance(value, int) else "%g", **common)
    if isinstance(value, str):
        return st.text_input(label, value, **common)
    text = st.text_input(label, ", ".join(map(str, value)), **common)
    try:
        return tuple((type(value[0]) if value else int)(word) for word in re.findall(r"[^\s,]+", text))
    except ValueError as error:
        raise MethodError(f"{step.name}'s {name} must be numbers separated by commas, not {text!r}.") from error

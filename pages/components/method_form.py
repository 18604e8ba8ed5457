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
    """Show the form, and return the methods that are chosen, each with its settings.

    `signal` is "pcg" or "ecg". `by_piece` says that the task scores pieces of recordings, such as cycles or beats.
    """
    names = _choose_recipes(signal, by_piece=by_piece)
    names += _choose_combinations(signal)
    typed = st.text_input("Other methods, separated by commas", placeholder="valve45+fusion+ga-pearson+mlp")
    names += [name for name in typed.split(",") if name.strip()]
    methods_by_name = {method.name: method for method in map(make_method, names)}  # one may be chosen twice
    methods = list(methods_by_name.values())

    with st.expander("Settings"):
        tuning_help = "Each training set chooses for itself, so it takes several times as long."
        if st.toggle("Tune the main settings in inner folds", help=tuning_help):
            methods = [method.tuning() for method in methods]
        methods = _edit_settings(methods)
    with st.expander("Test with added noise"), st.container(horizontal=True):
        ratios_db = st.multiselect("Signal-to-noise ratios (dB)", (20, 10, 6, 3, 0, -5), placeholder="None")
        noise = st.selectbox("Synthetic noise", NOISES)
    return with_noise(methods, noise, ratios_db)


def _choose_recipes(signal: str, *, by_piece: bool) -> list[str]:
    summaries = {}
    for name, recipe in RECIPES.items():
        if recipe.variant().features.part.signal == signal:
            summaries[name] = recipe.summary
    starts_with_a_recipe = signal == "ecg" or not by_piece
    default = list(summaries)[:1] if starts_with_a_recipe else []
    return _pills("Recipes", summaries, default, f"recipes {signal} {by_piece}")


def _choose_combinations(signal: str) -> list[str]:
    """Return a method's name for each combination of the chosen features, reducers and classifiers."""
    if signal == "pcg":
        default_features = ["cochleagram"]
        default_classifiers = ["svm", "knn"]
    else:
        default_features = ["ecg30"]
        default_classifiers = ["lda", "knn"]
    st.caption("And every combination of these, on the same folds:")
    features = _choose_parts("Features", "features", default_features, signal)
    reducers = _choose_parts("Reducers", "reducer", ["pca", "lda"], signal)
    classifiers = _choose_parts("Classifiers", "classifier", default_classifiers, signal)
    return ["+".join(chain) for chain in product(features, reducers or ["none"], classifiers)]


def _choose_parts(title: str, kind: Kind, default: list[str], signal: str) -> list[str]:
    offered = list(parts(kind))
    if kind == "features":
        offered = [part for part in offered if part.signal == signal]
    return _pills(title, {part.name: part.summary for part in offered}, default, f"{kind} {signal}")


def _pills(title: str, summaries: dict[str, str], default: list[str], key: str) -> list[str]:
    """Offer the names in `summaries`, with the summaries as help, and return those that are chosen."""
    guide = "\n".join(f"- **{plain(name)}**: {plain(summary)}" for name, summary in summaries.items())
    chosen = st.pills(
        title,
        list(summaries),
        selection_mode="multi",
        default=default,
        help=guide,
        key=key,
        persist_state="session",
        wrap=True,
    )
    return list(chosen)


def _edit_settings(methods: list[Method]) -> list[Method]:
    """Show the settings of each part, and return the methods as edited.

    Methods share one set of fields for a part. A recipe that sets the part differently gets its own.
    """
    settings_by_step: dict[str, dict[str, Any]] = {}  # a step's JSON stands for its part and its settings
    edited = []
    for method in methods:
        changes = {}
        for step in method.steps:
            step_key = step.model_dump_json()
            if step.settings and step_key not in settings_by_step:
                settings_by_step[step_key] = _step_fields(step, method.name, step_key)
            _, name_with_kind = step.keys
            changes[name_with_kind] = settings_by_step.get(step_key, {})
        edited.append((method, changes))
    # A wrong value raises here, once every field is on the screen.
    return [method.changed(changes) for method, changes in edited]


def _step_fields(step: Step, method_name: str, key: str) -> dict[str, Any]:
    """Show a field for each of a step's settings, and return their values by name."""
    whose = "" if step.options() == step.part.defaults else f", in {method_name}"
    st.markdown(f"**{plain(step.name)}** ({NOUNS[step.kind]}{plain(whose)})")
    with st.container(horizontal=True):
        return {name: _field(step, name, value, f"{key} {name}") for name, value in step.options().items()}


def _field(step: Step, name: str, value: Any, key: str) -> Any:
    """Show the kind of field that suits a setting's present value, and return what it holds."""
    label = plain(name.replace("_", " "))
    common: dict[str, Any] = {"key": key, "width": 140, "persist_state": "session"}
    if name in step.part.choices:
        choices = step.part.choices[name]
        return st.selectbox(label, choices, index=list(choices).index(value), **common)
    if isinstance(value, bool):
        return st.checkbox(label, value, **common)
    if isinstance(value, int | float):
        return st.number_input(label, value=value, format="%d" if isinstance(value, int) else "%g", **common)
    if isinstance(value, str):
        return st.text_input(label, value, **common)

    # What remains is a tuple of numbers.
    text = st.text_input(label, ", ".join(map(str, value)), **common)
    number_type = type(value[0]) if value else int
    try:
        return tuple(number_type(word) for word in re.findall(r"[^\s,]+", text))
    except ValueError as error:
        raise MethodError(f"{step.name}'s {name} must be numbers separated by commas, not {text!r}.") from error

"""What a saved model is told of new recordings beside their sound: its columns, and each one's site and posture."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pcgcore.errors import TaskError
from pcgcore.evaluation.table import POSTURE, SITE
from pcgcore.formats.sheets.numbers import measurements_in, numbers_in
from pcgcore.formats.text import folded
from pcgcore.workspace.datasets.examinations import area_of
from pcgcore.workspace.models.card import Card, GivenColumn
from pcgcore.workspace.runs.tasks.facts import plain_values

UNKNOWN = "unknown"
_SAME_POSTURE = {"sit": "sitting", "seated": "sitting", "sup": "supine", "stand": "standing"}
_FAR = 0.25  # of the range in training, beyond either end of it
_MOST_NAMED = 10


class Told(NamedTuple):
    """What a person says about the files that get one answer. `predict` describes the fields."""

    columns: Mapping[str, object] | None = None
    sites: Sequence[str | None] | None = None
    postures: Sequence[str | None] | None = None


def facts_for(card: Card, paths: Sequence[Path], told: Told) -> tuple[list[dict[str, str]], list[str]]:
    """Return each file's row of the `facts` of a `Table`, and warnings about them."""
    values, warnings = checked_values(card, told.columns or {})
    sites, about_sites = _places("site", card.sites, paths, told.sites)
    postures, about_postures = _places("posture", card.postures, paths, told.postures)
    facts = [values | {SITE: site, POSTURE: posture} for site, posture in zip(sites, postures, strict=True)]
    return facts, warnings + about_sites + about_postures


def checked_values(card: Card, given: Mapping[str, object]) -> tuple[dict[str, str], list[str]]:
    """Return one patient's values as the model reads them, with warnings, or raise a TaskError."""
    by_name = {folded(str(name)): value for name, value in given.items()}
    if lacking := [column.name for column in card.columns if folded(column.name) not in by_name]:
        raise TaskError(
            f"The model needs {', '.join(lacking)} beside the sound, so give the patient's values. "
            f"One that is not known can be given as {UNKNOWN!r}."
        )
    values, warnings = {}, []
    for column in card.columns:
        value = by_name[folded(column.name)]
        text = "" if pd.isna(value) is True else str(value).strip()
        values[column.name] = _value(column, text)
        if not values[column.name]:
            warnings.append(f"{column.name} is not known, so the model takes it as missing.")
        elif not column.categories and numbers_in(pd.Series([text])).isna().all():
            warnings.append(f"{column.name} was read as {values[column.name]}. Check that training had the same unit.")
        warnings += unfamiliar_values(column, [values[column.name]])
    taken = {folded(column.name) for column in card.columns}
    if others := [str(name) for name in given if folded(str(name)) not in taken]:
        warnings.append(f"The model does not take {', '.join(others)}, so that was not used.")
    return values, warnings


def unfamiliar_values(column: GivenColumn, values: Sequence[str]) -> list[str]:
    """Warn of categories that training lacked, or of numbers far outside its range. "" is a missing value."""
    present = sorted(set(values) - {""})
    if column.range:
        low, high = column.range
        margin = _FAR * (high - low)
        odd = [value for value in present if not low - margin <= float(value) <= high + margin]
        problem = f"far outside the range in training, {column.described}. Check the value and its unit"
    else:
        odd = [repr(value) for value in present if value not in column.categories]
        problem = f"unlike anything in training, which had {column.described}"
    return [f"{column.name} is {', '.join(odd[:_MOST_NAMED])}: {problem}."] if odd else []


def place_in_name(path: Path, known: Sequence[str]) -> str:
    """Return the one of a model's sites, or postures, that a file's name plainly gives, or ""."""
    words = re.findall(r"[^\W\d_]+", path.stem)
    # A single letter is as likely to be a sex or a take as a site.
    found = {_as_known(word, known) for word in words if len(word) > 1}
    found |= {place for place in known if " " in place and f" {place} " in f" {folded(' '.join(words))} "}
    found &= set(known)
    return found.pop() if len(found) == 1 else ""


def _value(column: GivenColumn, text: str) -> str:
    plain = plain_values(pd.Series([text])).iloc[0]
    if not plain:
        return ""
    if column.categories:
        return plain if plain in column.categories else folded(text)
    if column.range and measurements_in(pd.Series([text])).isna().all():
        raise TaskError(f"{column.name} must be a number or {UNKNOWN!r}, not {text!r}. It was {column.described}.")
    return plain


def _as_known(place: str, known: Sequence[str]) -> str:
    """Return a site or posture in the model's spelling, so that "AV" is its "aortic"."""

    def meaning(name: str) -> str:
        return area_of(name) or _SAME_POSTURE.get(folded(name), folded(name))

    return next((name for name in known if meaning(name) == meaning(place)), folded(place))


def _places(
    noun: str, known: Sequence[str], paths: Sequence[Path], given: Sequence[str | None] | None
) -> tuple[list[str], list[str]]:
    """Return each file's site or posture, with warnings. One that is not given is read from the file's name."""
    said = [given] if isinstance(given, str) else list(given or [None])
    if not known:
        unused = [f"The model does not tell {noun}s apart, so the {noun} was not used."]
        return [""] * len(paths), unused if any(said) else []
    if len(said) not in (1, len(paths)):
        raise TaskError(f"Give a {noun} for each of the {len(paths)} files, or one for all, and not {len(said)}.")
    places, warnings = [], []
    for path, own in zip(paths, said * (len(paths) // len(said)), strict=True):
        place = place_in_name(path, known) if own is None else _as_known(own, known)
        places.append("" if place == UNKNOWN else place)
        if places[-1] not in known:
            what = f"{place!r} is none of the model's ({', '.join(known)})" if places[-1] else "is not known"
            warnings.append(f"{path.name}: its {noun} {what}, so it counts only for the patient as a whole.")
    if absent := [place for place in known if place not in places]:
        warnings.append(f"No recording has the {noun} {' or '.join(absent)}, so the patient's mean stands in.")
    return places, warnings

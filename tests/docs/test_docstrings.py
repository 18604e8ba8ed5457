"""Every public name has a numpydoc docstring that agrees with its signature."""

import inspect
import re
from pathlib import Path

import pytest

import pcgcore

FUNCTIONS = [name for name in pcgcore.__all__ if inspect.isfunction(getattr(pcgcore, name))]
CLASSES = [name for name in pcgcore.__all__ if inspect.isclass(getattr(pcgcore, name))]


def sections_of(documented):
    """Return the text under each numpydoc heading, by heading."""
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(documented.__doc__ or ""), flags=re.MULTILINE)
    assert summary.strip(), "The docstring must begin with a summary."
    return dict(zip(rest[::2], rest[1::2], strict=True))


def names_in(section):
    """Return the names that a section describes. A line such as `start, end : int` describes two."""
    headers = [line.partition(":")[0] for line in section.splitlines() if line and not line.startswith(" ")]
    return [name.strip(" *") for header in headers for name in header.split(",")]


def has_attribute(cls, name):
    """Also finds fields with no default, and what `__init__` assigns: `hasattr` sees neither on a class."""
    if hasattr(cls, name) or any(name in inspect.get_annotations(base) for base in cls.__mro__):
        return True
    return re.search(rf"\bself\.{name}\b", inspect.getsource(cls)) is not None


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_its_parameters_and_result(name):
    function = getattr(pcgcore, name)
    sections, signature = sections_of(function), inspect.signature(function)
    assert names_in(sections.get("Parameters", "")) == list(signature.parameters)
    returns_something = signature.return_annotation not in (None, "None")
    assert ("Returns" in sections) == returns_something


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_documents_its_parameters_or_attributes(name):
    cls = getattr(pcgcore, name)
    sections = sections_of(cls)
    if issubclass(cls, Exception):
        return
    assert "Parameters" in sections or "Attributes" in sections
    if "Parameters" in sections:
        assert sorted(names_in(sections["Parameters"])) == sorted(inspect.signature(cls).parameters)
    for attribute in names_in(sections.get("Attributes", "")):
        assert has_attribute(cls, attribute), attribute


def test_the_attributes_that_the_manual_promises_exist():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", manual.partition("### Returned types")[2], re.MULTILINE)
    assert rows
    for name, promised in rows:
        for attribute in re.findall(r"`(\w+)", promised):
            assert has_attribute(getattr(pcgcore, name), attribute), (name, attribute)

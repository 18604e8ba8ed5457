"""The examples in the public API's docstrings run, and print what they show.

An example may assume `pcg`, `np`, an empty working folder, and `workspace`, which holds the synthetic demo and its
run 1. `...` in its output stands for any text.
"""

import doctest

import numpy as np
import pytest

import pcgcore


def examples_of(name):
    """Return the doctests of a public name. Those of a class include its methods'."""
    return [test for test in doctest.DocTestFinder().find(getattr(pcgcore, name), name) if test.examples]


@pytest.mark.parametrize("name", [name for name in pcgcore.__all__ if examples_of(name)])
def test_example(name, request, tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path / "scratch")
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in examples_of(name):
        test.globs = {"pcg": pcgcore, "np": np, "__name__": "__main__"}
        if any("workspace" in example.source for example in test.examples):
            test.globs["workspace"] = request.getfixturevalue("demo_workspace")
        report = []
        if runner.run(test, out=report.append).failed:
            pytest.fail("".join(report), pytrace=False)

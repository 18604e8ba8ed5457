"""A page shows the result of a job that ends while the page is being drawn."""

from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from pages.components import murmur_view
from pages.components.runs import method_curves
from pcgcore import compare, learning_curve, list_murmurs, screen
from pcgcore.workspace.core import jobs

PAGES = Path(__file__).parents[2] / "pages"
pytestmark = pytest.mark.slow


def ends_when_asked(monkeypatch, module, function, job):
    """Carry out a job just before the page first asks about it."""
    ask = getattr(module, function)

    def end_and_ask(*arguments, **options):
        monkeypatch.setattr(module, function, ask)
        job()
        return ask(*arguments, **options)

    monkeypatch.setattr(module, function, end_and_ask)


def test_screening(workspace, clinic, draw, monkeypatch):
    ends_when_asked(monkeypatch, jobs, "latest_job", lambda: screen(workspace, clinic))
    page = draw(AppTest.from_file(PAGES / "data/screen.py"))
    assert "Listen to the worst" in [header.value for header in page.header]


def test_finding_murmurs(workspace, clinic, draw, monkeypatch):
    ends_when_asked(monkeypatch, murmur_view, "latest_job", lambda: list_murmurs(workspace, clinic))
    page = draw(AppTest.from_file(PAGES / "data/browse.py"))
    assert "Find murmurs" not in [button.label for button in page.button]


def test_a_learning_curve(workspace, cohort, draw, monkeypatch):
    run = compare(workspace, cohort, ["cochleagram+pca+svm"], folds=4)
    ends_when_asked(monkeypatch, method_curves, "recent_jobs", lambda: learning_curve(workspace, run))
    page = draw(AppTest.from_file(PAGES / "compare/results.py"), run=str(run.id), tab="curves")
    assert "Draw the learning curve" not in [button.label for button in page.button] and not page.error

import os
from pathlib import Path

import pytest
from hypothesis import settings

from pcgcore import Workspace, import_dataset
from tests.helpers import write_cohort

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_workspace(tmp_path, monkeypatch):
    """No test may touch the user's workspace. Small tasks are quicker in one process."""
    monkeypatch.setenv("PCG_WORKSPACE", str(tmp_path / "workspace"))
    monkeypatch.setenv("PCG_AUTHOR", "tester")
    monkeypatch.setenv("PCG_PROCESSES", "1")


@pytest.fixture
def workspace():
    with Workspace() as opened:
        yield opened


@pytest.fixture(scope="session")
def cohort_folder(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture
def cohort(workspace, cohort_folder):
    """The name of a small imported dataset."""
    return import_dataset(workspace, cohort_folder, name="cohort", synthetic=True).dataset


@pytest.fixture
def public_data(monkeypatch):
    if not os.environ.get("PCG_DATA"):
        pytest.skip("Set PCG_DATA to a folder with the public datasets; docs/development.md says how to get them.")
    monkeypatch.delenv("PCG_PROCESSES")
    return Path(os.environ["PCG_DATA"])

import codecs
import gc
import locale
import os
import shutil
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest
from hypothesis import settings
from sqlalchemy import make_url

from pcgcore import Workspace, import_dataset
from tests.helpers import write_cohort, write_examinations

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

LONGEST = (
    "tests/browser/",
    "tests/docs/",
    "tests/workspace/test_public_data.py",
    "tests/workspace/models/",
    "tests/workspace/runs/",
)


def pytest_configure():
    if codecs.lookup(locale.getpreferredencoding(False)).name != "utf-8":
        raise pytest.UsageError("The tests read and write their files as UTF-8. Set PYTHONUTF8=1, and run them again.")


@pytest.fixture(autouse=True)
def _own_workspace(tmp_path, monkeypatch):
    """No test may touch the user's workspace. Small tasks are quicker in one process."""
    monkeypatch.setenv("PCG_WORKSPACE", str(tmp_path / "workspace"))
    monkeypatch.setenv("PCG_AUTHOR", "tester")
    monkeypatch.setenv("PCG_PROCESSES", "1")
    monkeypatch.delenv("PYTHONUTF8", raising=False)  # the commands and servers that a test starts run as a user's do
    for name in ("DATABASE_URL", "SCHEDULER", "IMPORT_FOLDERS", "PROXY_SECRET", "SIGN_IN_HOURS"):
        monkeypatch.delenv(f"PCG_{name}", raising=False)


def pytest_generate_tests(metafunc):
    marks = {mark.name for mark in metafunc.definition.iter_markers()}
    if "both_engines" in marks and "sqlite_alone" not in marks and "database" in metafunc.fixturenames:
        metafunc.parametrize("database", ["sqlite", "postgres"], indirect=True)


@pytest.fixture
def new_postgres():
    """Makes empty databases and returns their URLs. They sort by language, as a lab's would, and unlike SQLite."""
    if not (server := os.environ.get("PCG_TEST_POSTGRES")):
        pytest.skip("Set PCG_TEST_POSTGRES to the URL of a PostgreSQL server; docs/development.md says how.")
    names = []
    with psycopg.connect(server, autocommit=True) as connection:

        def make():
            names.append(name := f"pcg_test_{uuid4().hex}")
            connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'")
            return make_url(server).set(database=name).render_as_string(hide_password=False)

        yield make
        for name in names:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def database(request):
    """A database URL, or None for SQLite."""
    return request.getfixturevalue("new_postgres")() if getattr(request, "param", "") == "postgres" else None


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        on_postgres = hasattr(item, "callspec") and item.callspec.params.get("database") == "postgres"
        if on_postgres or {"browser", "server", "new_postgres", "public_data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The longest files start first, so that none runs on alone at the end.
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))


def pytest_collection_finish():
    gc.freeze()  # the libraries' objects live for good, so the garbage collector can skip them


@pytest.fixture(scope="session")
def empty_workspace(tmp_path_factory):
    """The folder of a new workspace on SQLite. Copying it is quicker than running every migration again."""
    folder = tmp_path_factory.mktemp("empty") / "workspace"
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PCG_DATABASE_URL", raising=False)
        Workspace(folder).close()
    return folder


@pytest.fixture
def workspace(database, empty_workspace, _own_workspace):
    if database is None:
        shutil.copytree(empty_workspace, os.environ["PCG_WORKSPACE"])
    with Workspace(database=database) as opened:
        yield opened


@pytest.fixture(scope="session")
def cohort_folder(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture
def cohort(workspace, cohort_folder):
    """The name of a small imported dataset."""
    return import_dataset(workspace, cohort_folder, name="cohort", synthetic=True).dataset


@pytest.fixture(scope="session")
def examinations_folder(tmp_path_factory):
    return write_examinations(tmp_path_factory.mktemp("examinations"), patients=4)


@pytest.fixture
def clinic(workspace, examinations_folder):
    """The name of a dataset of four patients with four sites each."""
    return import_dataset(workspace, examinations_folder, name="clinic", synthetic=True).dataset


@pytest.fixture
def public_data(monkeypatch):
    if not os.environ.get("PCG_DATA"):
        pytest.skip("Set PCG_DATA to a folder with the public datasets; docs/development.md says how to get them.")
    monkeypatch.delenv("PCG_PROCESSES")
    return Path(os.environ["PCG_DATA"])

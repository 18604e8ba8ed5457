import shutil

import pytest

from pcgcore import Workspace, make_demo


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """A workspace that holds the synthetic demo and its run 1. Tests work on copies of it."""
    folder = tmp_path_factory.mktemp("demo") / "workspace"
    with pytest.MonkeyPatch.context() as patch:
        # The fixture that isolates each test has not run yet.
        patch.setenv("PCG_PROCESSES", "1")
        patch.delenv("PCG_DATABASE_URL", raising=False)
        with Workspace(folder, author="tester", scheduler="") as workspace:
            make_demo(workspace)
    return folder


@pytest.fixture
def demo_workspace(demo_folder, tmp_path):
    """A copy of the demo, in the folder that `PCG_WORKSPACE` names."""
    with Workspace(shutil.copytree(demo_folder, tmp_path / "workspace")) as workspace:
        yield workspace

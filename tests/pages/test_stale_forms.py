"""A page that was opened earlier does not undo what someone else has set since."""

from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from pcgcore.workspace.annotations.label_sets import set_labels
from pcgcore.workspace.datasets.lookup import configure, get_dataset
from pcgcore.workspace.server.accounts import list_users, update_user
from tests.helpers import account

TEAM = Path(__file__).parents[2] / "pages/annotate/team.py"
pytestmark = pytest.mark.usefixtures("clinic")


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


@pytest.mark.slow
def test_a_rerun_of_the_team_page_leaves_blind_mode_on(workspace, draw):
    page = draw(AppTest.from_file(TEAM))
    configure(workspace, "clinic", blind=True)
    assert labelled(page.run().toggle, "Blind mode").value and get_dataset(workspace, "clinic").settings.blind
    labelled(page.toggle, "Blind mode").set_value(False).run()
    assert not get_dataset(workspace, "clinic").settings.blind


@pytest.mark.slow
def test_saving_labels_writes_only_what_was_added_or_removed(workspace, draw):
    page = draw(AppTest.from_file(TEAM), tab="label-set")
    set_labels(workspace, "clinic", {"events": ["murmur", "S3", "snap"], "noise": ["crying"]})
    labelled(page.multiselect, "Events").unselect("S3")
    labelled(page.button, "Save the labels").click().run()
    assert get_dataset(workspace, "clinic").settings.labels == {"events": ("murmur", "snap"), "noise": ("crying",)}


@pytest.mark.slow
def test_saving_a_role_does_not_give_back_a_dataset(workspace, draw):
    account(workspace, "anna", "clinician", datasets=["clinic"])
    page = draw(AppTest.from_string("from pages.components.account_list import show_people; show_people()"))
    labelled(page.selectbox, "Account").select("anna").run()
    update_user(workspace, "anna", datasets=[])
    page.multiselect[2].select("reviewer")
    labelled(page.button, "Save").click().run()
    [anna] = list_users(workspace)
    assert set(anna.roles) == {"clinician", "reviewer"} and not anna.datasets

import pytest

from pages.components import session
from pcgcore.workspace.core.store import access_of


@pytest.fixture
def draw(workspace, clinic, monkeypatch):
    monkeypatch.setattr(session, "account", lambda: "")
    monkeypatch.setattr(session, "shared_workspace", lambda: workspace)

    def drawn(page, **address):
        page.session_state["access"] = access_of(workspace)
        page.query_params.update(address)
        assert not page.run(timeout=60).exception
        return page

    return drawn

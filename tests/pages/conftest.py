import pytest
import streamlit as st

from pages.components import session
from pcgcore.workspace.core.store import access_of


@pytest.fixture
def draw(workspace, monkeypatch):
    """Returns a function that draws an AppTest with these names in its address."""
    monkeypatch.setattr(session, "account", lambda: "")
    monkeypatch.setattr(session, "shared_workspace", lambda: workspace)
    monkeypatch.setattr(st, "page_link", lambda *_, **__: None)  # a page that is drawn alone has no menu

    def drawn(page, **address):
        page.session_state["access"] = access_of(workspace)
        page.query_params.update(address)
        assert not page.run(timeout=60).exception
        return page

    return drawn

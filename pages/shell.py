"""What surrounds every page."""

from pathlib import Path

import streamlit as st

from pages.components.session import SHOWN_DATASET, account, errors_shown, shared_workspace
from pages.editor.component import unsent_edits_script
from pages.gate.sidebar import require_name, show_person
from pages.menu import PAGES, landing, open_page, pages_for
from pcgcore.first_use import NOTICE, is_compiling
from pcgcore.parallel.memory import collecting_seldom
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import access_of

SCRIPTS = "".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("history.js", "scroll_to_player.js")
)

st.set_page_config(page_title="PCG Workbench", page_icon="🫀", layout="wide", initial_sidebar_state=250)
st.html(Path(__file__).with_suffix(".css"))

arriving = st.session_state.get("account") != account()
if arriving:  # a tab may reconnect under someone else's sign-in, and must keep nothing of the last person's
    st.session_state.clear()
    st.session_state["account"] = account()

with errors_shown():
    workspace = shared_workspace().as_user(account()) if account() else shared_workspace()
    access = access_of(workspace)
    st.session_state["access"] = access
    st.session_state.pop(SHOWN_DATASET, None)

    page = st.navigation(pages_for(access), expanded=True)
    needed_right = PAGES[page.title].right
    if page.title == "Home":
        # Each role starts on its own page. Those who may see Home can still go there afterwards.
        first_page = landing(access)
        if first_page != "Home" and (arriving or not access.may(needed_right)):
            open_page(first_page)

    st.container(key="purpose").caption("**PCG Workbench** is for research, not diagnosis.")
    show_person(access)
    compiling = st.sidebar.empty()  # always there, so that what follows keeps its place
    if is_compiling():
        compiling.caption(NOTICE)
    st.sidebar.html(f"<script>{SCRIPTS}{unsent_edits_script()}</script>", unsafe_allow_javascript=True)
    access.require(needed_right)
    if needed_right == Right.ANNOTATE:
        require_name()
    with collecting_seldom():
        page.run()

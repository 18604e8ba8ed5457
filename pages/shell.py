"""What surrounds every page."""

from pathlib import Path

import streamlit as st

from pages.components.session import account, errors_shown, shared_workspace
from pages.gate.sidebar import show_person
from pages.menu import PAGES, landing, open_page, pages_for
from pcgcore.workspace.core.store import access_of

HISTORY_SCRIPT = Path(__file__).with_name("history.js").read_text(encoding="utf-8")

st.set_page_config(page_title="PCG Workbench", page_icon="🫀", layout="wide", initial_sidebar_state=250)
st.html(Path(__file__).with_suffix(".css"))

arriving = st.session_state.get("account") != account()
if arriving:  # a tab may reconnect under another's sign-in
    st.session_state.clear()
    st.session_state["account"] = account()

with errors_shown():
    access = access_of(shared_workspace().as_user(account()) if account() else shared_workspace())
    st.session_state["access"] = access
    page = st.navigation(pages_for(access), expanded=True)
    right = PAGES[page.title].right
    if page.title == "Home" and landing(access) != "Home" and (arriving or not access.may(right)):
        open_page(landing(access))
    st.sidebar.caption("**PCG Workbench** is for research, not diagnosis.")
    show_person(access)
    st.sidebar.html(f"<script>{HISTORY_SCRIPT}</script>", unsafe_allow_javascript=True)
    access.require(right)
    page.run()

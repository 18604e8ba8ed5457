"""What surrounds every page."""

import streamlit as st

from pages.session import errors_shown

st.set_page_config(page_title="PCG Workbench", page_icon="🫀", layout="wide")
st.html("<style>[data-testid=stMainBlockContainer] {padding: 4rem 2.5rem 2rem}</style>")

page = st.navigation(
    [
        st.Page("home.py", title="Home", icon=":material/home:", default=True),
        st.Page("importing.py", title="Import", icon=":material/upload:", url_path="import"),
        st.Page("browse.py", title="Browse", icon=":material/library_music:"),
        st.Page("screen.py", title="Screen", icon=":material/fact_check:"),
        st.Page("label.py", title="Label", icon=":material/edit:"),
        st.Page("segmenter.py", title="Segmenter", icon=":material/model_training:"),
        st.Page("compare.py", title="Compare", icon=":material/science:"),
        st.Page("reproduce.py", title="Reproduce", icon=":material/menu_book:"),
        st.Page("results.py", title="Results", icon=":material/leaderboard:"),
    ]
)
st.sidebar.caption("**PCG Workbench** is for research, not diagnosis.")
with errors_shown():
    page.run()

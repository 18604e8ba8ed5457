"""What surrounds every page."""

import streamlit as st

from pages.session import choose_author, errors_shown

st.set_page_config(page_title="PCG Workbench", page_icon="🫀", layout="wide", initial_sidebar_state=230)
st.html("<style>[data-testid=stMainBlockContainer] {padding: 4rem 2.5rem 2rem}</style>")

page = st.navigation(
    expanded=True,
    pages=[
        st.Page("home.py", title="Home", icon=":material/home:", default=True),
        st.Page("importing.py", title="Import", icon=":material/upload:", url_path="import"),
        st.Page("curate.py", title="Datasets", icon=":material/folder_managed:", url_path="datasets"),
        st.Page("browse.py", title="Browse", icon=":material/library_music:"),
        st.Page("audit.py", title="Audit", icon=":material/policy:"),
        st.Page("screen.py", title="Screen", icon=":material/fact_check:"),
        st.Page("label.py", title="Label", icon=":material/edit:"),
        st.Page("team.py", title="Team", icon=":material/group:"),
        st.Page("adjudicate.py", title="Adjudicate", icon=":material/gavel:"),
        st.Page("segmenter.py", title="Segmenter", icon=":material/model_training:"),
        st.Page("compare.py", title="Compare", icon=":material/science:"),
        st.Page("reproduce.py", title="Reproduce", icon=":material/menu_book:"),
        st.Page("results.py", title="Results", icon=":material/leaderboard:"),
        st.Page("predict.py", title="Predict", icon=":material/stethoscope:"),
    ],
)
st.sidebar.caption("**PCG Workbench** is for research, not diagnosis.")
with errors_shown():
    choose_author()
    page.run()

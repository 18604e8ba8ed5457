"""The pages, and who each is for. The workspace enforces the rights; this only spares people dead ends."""

from typing import Any, NamedTuple

import streamlit as st

from pcgcore.workspace.core.access import Access, Right


class Entry(NamedTuple):
    title: str
    icon: str
    right: Right


PAGES = {
    "home.py": Entry("Home", "home", Right.RESEARCH),
    "data/import.py": Entry("Import", "upload", Right.RESEARCH),
    "data/datasets.py": Entry("Datasets", "folder_managed", Right.RESEARCH),
    "data/browse.py": Entry("Browse", "library_music", Right.LISTEN),
    "data/audit.py": Entry("Audit", "policy", Right.REVIEW),
    "data/screen.py": Entry("Screen", "fact_check", Right.REVIEW),
    "annotate/label.py": Entry("Label", "edit", Right.ANNOTATE),
    "annotate/team.py": Entry("Team", "group", Right.REVIEW),
    "annotate/adjudicate.py": Entry("Adjudicate", "gavel", Right.ANNOTATE),
    "annotate/segmenter.py": Entry("Segmenter", "model_training", Right.RESEARCH),
    "compare/compare.py": Entry("Compare", "science", Right.RESEARCH),
    "compare/reproduce.py": Entry("Reproduce", "menu_book", Right.REVIEW),
    "compare/results.py": Entry("Results", "leaderboard", Right.REVIEW),
    "compare/predict.py": Entry("Predict", "stethoscope", Right.REVIEW),
    "admin/admin.py": Entry("Admin", "shield_person", Right.ADMINISTER),
    "admin/account.py": Entry("Account", "key", Right.LISTEN),
}
_LANDINGS = {
    "admin": "admin/admin.py",
    "researcher": "home.py",
    "clinician": "annotate/label.py",
    "reviewer": "compare/results.py",
}


def may(right: Right) -> bool:
    return st.session_state["access"].may(right)


def landing(access: Access) -> str:
    return next(file for role, file in _LANDINGS.items() if role in access.roles) if access.user_id else "home.py"


def pages_for(access: Access) -> list[st.Page]:
    """All have an address, so that a link to someone else's page can say why it does not open."""
    return [
        st.Page(
            file,
            title=entry.title,
            icon=f":material/{entry.icon}:",
            url_path=entry.title.lower(),
            default=file == "home.py",
            visibility="visible"
            if access.may(entry.right) and (access.user_id or file != "admin/account.py")
            else "hidden",
        )
        for file, entry in PAGES.items()
    ]


def link(file: str, **options: Any) -> None:
    """`st.page_link`, for those who may follow it."""
    if may(PAGES[file].right):
        st.page_link(file, **options)

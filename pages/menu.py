"""The pages, and who each is for. The workspace enforces the rights; this only spares people dead ends."""

from typing import Any, NamedTuple

import streamlit as st

from pcgcore.workspace.core.access import Access, Right


class Entry(NamedTuple):
    """A page. Its title is also its name in links, and in lower case its address."""

    title: str
    file: str  # within pages/
    icon: str  # one of Material Symbols
    right: Right


_GROUPS = {  # in the order of the work
    "": [Entry("Home", "home.py", "home", Right.RESEARCH)],
    "Data": [
        Entry("Import", "data/import.py", "upload", Right.RESEARCH),
        Entry("Datasets", "data/datasets.py", "folder_managed", Right.RESEARCH),
        Entry("Browse", "data/browse.py", "library_music", Right.LISTEN),
        Entry("Screen", "data/screen.py", "fact_check", Right.REVIEW),
        Entry("Audit", "data/audit.py", "policy", Right.REVIEW),
    ],
    "Annotate": [
        Entry("Label", "annotate/label.py", "edit", Right.ANNOTATE),
        Entry("Team", "annotate/team.py", "group", Right.REVIEW),
        Entry("Adjudicate", "annotate/adjudicate.py", "gavel", Right.ANNOTATE),
        Entry("Segmenter", "annotate/segmenter.py", "model_training", Right.RESEARCH),
    ],
    "Compare": [
        Entry("Compare", "compare/compare.py", "science", Right.RESEARCH),
        Entry("Reproduce", "compare/reproduce.py", "menu_book", Right.REVIEW),
        Entry("Results", "compare/results.py", "leaderboard", Right.REVIEW),
        Entry("Evaluate", "compare/evaluate.py", "move_up", Right.REVIEW),
        Entry("Predict", "compare/predict.py", "stethoscope", Right.REVIEW),
    ],
    "Admin": [
        Entry("Admin", "admin/admin.py", "shield_person", Right.ADMINISTER),
        Entry("Account", "admin/account.py", "key", Right.LISTEN),
    ],
}
PAGES = {entry.title: entry for entries in _GROUPS.values() for entry in entries}
# Where each role starts. For someone with several roles, the first that is listed here counts.
_LANDINGS = {"admin": "Admin", "researcher": "Home", "clinician": "Label", "reviewer": "Results"}


def may(right: Right) -> bool:
    """Return whether the person at this browser has a right."""
    return st.session_state["access"].may(right)


def landing(access: Access) -> str:
    """Return the title of the page on which someone starts."""
    if not access.user_id:
        return "Home"
    return next(title for role, title in _LANDINGS.items() if role in access.roles)


def pages_for(access: Access) -> dict[str, list[st.Page]]:
    """Return every page by group, some hidden. A link to someone else's page can then say why it does not open."""
    return {group: [_page(entry, access) for entry in entries] for group, entries in _GROUPS.items()}


def link(title: str, **options: Any) -> None:
    """Show a link to a page, for those who may follow it. The options are those of `st.page_link`."""
    if may(PAGES[title].right):
        options.setdefault("icon", f":material/{PAGES[title].icon}:")
        st.page_link(PAGES[title].file, **options)


def open_page(title: str, **query_params: str) -> None:
    """Leave this page for another, with these values in its address."""
    st.switch_page(PAGES[title].file, query_params=query_params)


def _page(entry: Entry, access: Access) -> st.Page:
    offered = access.may(entry.right)
    if entry.title == "Account" and not access.user_id:
        offered = False
    return st.Page(
        entry.file,
        title=entry.title,
        icon=f":material/{entry.icon}:",
        url_path=entry.title.lower(),
        default=entry.title == "Home",
        visibility="visible" if offered else "hidden",
    )

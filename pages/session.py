"""The workspace and the dataset that a page works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from urllib.parse import quote, unquote

import streamlit as st

from pages.text import plain
from pcgcore.errors import PcgError
from pcgcore.workspace.datasets import Dataset, list_datasets
from pcgcore.workspace.queues import known_people
from pcgcore.workspace.store import Workspace, checked_author

_AUTHOR_COOKIE = "pcg_author"


@cache
def shared_workspace() -> Workspace:
    return Workspace()


def workspace() -> Workspace:
    """The workspace, signing with the name of this browser's annotator."""
    return shared_workspace().as_author(st.session_state.get("author") or shared_workspace().author)


def choose_author() -> None:
    """Ask who is annotating. A cookie remembers it, so that a reload does not switch person."""
    remembered = unquote(str(st.context.cookies.get(_AUTHOR_COOKIE, "")))
    st.session_state["author_box"] = st.session_state.setdefault("author", remembered or shared_workspace().author)
    people = list(dict.fromkeys([st.session_state["author"], *known_people(shared_workspace())]))
    hint = "Choose your name, or type a new one. Each person's annotations are kept apart."
    st.sidebar.selectbox("Your name", people, key="author_box", accept_new_options=True, help=hint, on_change=_rename)
    if st.session_state["author"] != (remembered or shared_workspace().author) or st.session_state.get("renamed"):
        cookie = (
            f"{_AUTHOR_COOKIE}={quote(st.session_state['author'], safe='')}; max-age=31536000; path=/; samesite=strict"
        )
        st.sidebar.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)


def choose_dataset(*, keep_in_link: bool = True) -> Dataset:
    """Offer the datasets in the sidebar. The choice follows the user from page to page, and is kept in the link."""
    datasets = {dataset.name: dataset for dataset in list_datasets(workspace())}
    if not datasets:
        st.info("There are no recordings yet. Import a dataset, or add the demo.")
        st.page_link("importing.py", label="Import recordings", icon=":material/upload:")
        st.stop()
    wanted = st.query_params.get("dataset") or st.session_state.get("dataset")
    if wanted and wanted not in datasets and "dataset" in st.query_params:
        st.warning(plain(f"There is no dataset {wanted!r}, so another is shown."))
    name = wanted if wanted in datasets else list(datasets)[-1]
    st.session_state["dataset"] = st.session_state["dataset_box"] = name
    if keep_in_link:
        set_link(dataset=name)
    st.sidebar.selectbox(
        "Dataset", list(datasets), format_func=lambda name: datasets[name].title, key="dataset_box", on_change=_switch
    )
    return datasets[name]


def set_link(**values: str) -> None:
    """Change the address in one step, and only if it differs: each change is an entry in the browser's history."""
    if any(st.query_params.get(key) != value for key, value in values.items()):
        st.query_params.update(values)


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show our own errors here, as a sentence. Any other is a fault, and keeps its traceback."""
    try:
        yield
    except PcgError as error:
        st.error(plain(error))


def _switch() -> None:
    st.query_params.from_dict({"dataset": st.session_state["dataset_box"]})


def _rename() -> None:
    with errors_shown():
        st.session_state["author"] = checked_author(st.session_state["author_box"] or "")
        st.session_state["renamed"] = True
        st.query_params.pop("recording", None)

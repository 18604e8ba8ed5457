"""The workspace and the dataset that a page works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import streamlit as st

from pages.text import plain
from pcgcore.errors import PcgError
from pcgcore.workspace.datasets import Dataset, list_datasets
from pcgcore.workspace.store import Workspace


@cache
def shared_workspace() -> Workspace:
    return Workspace()


def workspace() -> Workspace:
    return shared_workspace()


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

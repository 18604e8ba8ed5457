"""The workspace and the dataset that a page works on."""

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


def choose_dataset() -> Dataset:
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
    st.session_state["dataset"] = st.session_state["dataset_box"] = st.query_params["dataset"] = name
    st.sidebar.selectbox(
        "Dataset", list(datasets), format_func=lambda name: datasets[name].title, key="dataset_box", on_change=_switch
    )
    return datasets[name]


def show_error(error: Exception) -> bool:
    """Show our own errors as a sentence. Any other is a fault, and keeps its traceback."""
    if isinstance(error, PcgError):
        st.error(plain(str(error)))
    return isinstance(error, PcgError)


def _switch() -> None:
    st.query_params.from_dict({"dataset": st.session_state["dataset_box"]})

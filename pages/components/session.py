"""The workspace and the dataset that a page works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from urllib.parse import unquote

import streamlit as st

from pages.components.address import set_link
from pages.components.text import plain
from pages.menu import link, may
from pcgcore.errors import PcgError
from pcgcore.workspace.annotations.queues import next_dataset
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import Dataset, list_datasets

ACCOUNT_HEADER = "x-pcg-account"  # the guard sets it on every request, whatever the browser sent


@cache
def shared_workspace() -> Workspace:
    return Workspace()


def account() -> str:
    """Who is signed in, or "" where there are no accounts."""
    return unquote(st.context.headers[ACCOUNT_HEADER])


def workspace() -> Workspace:
    """The workspace, held to the account's rights or else signing with the name that this browser chose."""
    if account():
        return shared_workspace().as_user(account())
    return shared_workspace().as_author(st.session_state.get("author") or shared_workspace().author)


def choose_dataset(*, keep_in_link: bool = True) -> Dataset:
    """Offer the datasets in the sidebar. The choice follows the user from page to page, and is kept in the link."""
    datasets = {dataset.name: dataset for dataset in list_datasets(workspace())}
    if not datasets:
        st.info(no_datasets())
        link("Import", label="Import recordings", icon=":material/upload:")
        st.stop()
    wanted = st.query_params.get("dataset") or st.session_state.get("dataset")
    if wanted and wanted not in datasets and "dataset" in st.query_params:
        st.warning(plain(f"There is no dataset {wanted!r}, so another is shown."))
    name = wanted if wanted in datasets else next_dataset(workspace(), list(datasets.values())).name
    st.session_state["dataset"] = st.session_state["dataset_box"] = name
    if keep_in_link:
        set_link(dataset=name)
    st.sidebar.selectbox(
        "Dataset", list(datasets), format_func=lambda name: datasets[name].title, key="dataset_box", on_change=_switch
    )
    return datasets[name]


def no_datasets() -> str:
    ask = "Your account has no dataset yet. Ask your admin for access to one."
    if not may(Right.RESEARCH):
        return ask
    restricted = st.session_state["access"].datasets is not None
    return (
        f"{ask} Or import your own."
        if restricted
        else "There are no recordings yet. Import a dataset, or add the demo."
    )


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show our own errors here, as a sentence. Any other is a fault, and keeps its traceback."""
    try:
        yield
    except PcgError as error:
        st.error(plain(error))


def _switch() -> None:
    st.query_params.from_dict({"dataset": st.session_state["dataset_box"]})

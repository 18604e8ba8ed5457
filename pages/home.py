"""Where to begin."""

import streamlit as st

from pages.components.session import no_datasets, workspace
from pages.components.text import counted, duration, plain
from pages.components.widgets import chart
from pages.menu import link
from pcgcore.reporting import charts
from pcgcore.workspace.datasets.lookup import Dataset, list_datasets
from pcgcore.workspace.runs.results import list_runs

SHORTCUTS = {"Browse": "Listen", "Screen": "Check quality", "Label": "Annotate", "Compare": "Compare methods"}


def show_dataset(dataset: Dataset) -> None:
    size = f"{counted(dataset.recordings, 'recording')}, {duration(dataset.seconds)}"
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(dataset.title)}**  \n{size}")
        for page, label in SHORTCUTS.items():
            link(page, label=label, icon=":material/arrow_forward:", query_params={"dataset": dataset.name})


datasets = list_datasets(workspace())
latest_run = next((run for run in list_runs(workspace()) if run.results), None)

st.title("PCG Workbench", anchor=False)
st.write("Listen to heart sounds, annotate them, and compare methods on patients that they have not seen.")

st.header("Datasets", anchor=False)
if not datasets:
    st.info(no_datasets())
for dataset in datasets:
    show_dataset(dataset)
link("Import", label="Import recordings", icon=":material/upload:")

if latest_run:
    st.header("Latest comparison", anchor=False)
    description = plain(f"{latest_run.heading}, protocol {latest_run.spec.protocol}")
    link("Results", label=description, icon=":material/leaderboard:", query_params={"run": str(latest_run.id)})
    if latest_run.warning:
        st.warning(latest_run.warning)
    chart(charts.ranking(latest_run, most=10), "The best methods")

"""Where to begin."""

import streamlit as st

from pages.components.session import no_datasets, workspace
from pages.components.text import counted, duration, plain
from pages.components.widgets import chart
from pages.menu import link
from pcgcore.reporting import charts
from pcgcore.workspace.datasets.lookup import list_datasets
from pcgcore.workspace.runs.results import list_runs

datasets = list_datasets(workspace())
latest = next((run for run in list_runs(workspace()) if run.results), None)

st.title("PCG Workbench", anchor=False)
st.write("Listen to heart sounds, annotate them, and compare methods on patients that they have not seen.")

st.header("Datasets", anchor=False)
if not datasets:
    st.info(no_datasets())
for dataset in datasets:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{plain(dataset.title)}**  \n{counted(dataset.recordings, 'recording')}, {duration(dataset.seconds)}"
        )
        for page, label in (
            ("Browse", "Listen"),
            ("Screen", "Check quality"),
            ("Label", "Annotate"),
            ("Compare", "Compare methods"),
        ):
            link(page, label=label, icon=":material/arrow_forward:", query_params={"dataset": dataset.name})
link("Import", label="Import recordings", icon=":material/upload:")

if latest:
    st.header("Latest comparison", anchor=False)
    label = plain(f"{latest.heading}, protocol {latest.spec.protocol}")
    link("Results", label=label, icon=":material/leaderboard:", query_params={"run": str(latest.id)})
    if latest.warning:
        st.warning(latest.warning)
    chart(charts.ranking(latest, most=10), "The best methods")

"""Look through a dataset, and listen."""

import streamlit as st

from pages.components import charts
from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, plain
from pages.components.widgets import chart, download, filtered, heading, listen, pick_row
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings

COLUMNS = ("recording", "label", "patient", "source", "site", "seconds", "sample_rate", "quality", "verdict")

dataset = choose_dataset()
table = visible_recordings(workspace(), dataset)

heading("Browse", dataset)
left, right = st.columns(2)
with left:
    chart(charts.class_balance(table), "Number of recordings of each class in each source")
with right:
    chart(charts.durations(table), "Histogram of durations")

shown = filtered(table, f"browse {dataset.id}")
if shown.empty:
    st.info("No recording fits. Clear the search or a filter.")
    st.stop()
with st.container(horizontal=True, vertical_alignment="center"):
    st.caption(f"{counted(len(shown), 'recording')}. Click one to hear it.")
    download("CSV", lambda: shown.drop(columns="id"), "recordings.csv", dataset=dataset.name)
row = pick_row(shown, COLUMNS, key="browse")

recording = visible_recording(workspace(), int(row["id"]))
patient = f"patient {row['patient']}" if row["patient"] else ""
listen(recording, dataset.name, about=(row["label"], patient, row["site"], row["reason"]))
if recording.fields:
    st.caption(plain(" · ".join(f"{name}: {value}" for name, value in recording.fields.items())))
if dataset.credit:
    st.caption(plain(dataset.credit))

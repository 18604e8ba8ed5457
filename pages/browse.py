"""Look through a dataset, and listen."""

import streamlit as st

from pages import charts
from pages.session import choose_dataset, workspace
from pages.text import counted, plain
from pages.widgets import chart, download, heading, listen, pick_row
from pcgcore.workspace.blinding import visible_recording, visible_recordings

dataset = choose_dataset()
table = visible_recordings(workspace(), dataset)

heading("Browse", dataset)
left, right = st.columns(2)
with left:
    chart(charts.class_balance(table), "Number of recordings of each class in each source")
with right:
    chart(charts.durations(table), "Histogram of durations")

with st.container(horizontal=True, vertical_alignment="bottom"):
    search = st.text_input(
        "Recording or patient", placeholder="Search", key=f"search {dataset.id}", persist_state="session"
    )
    shown = table[(table["recording"] + "\n" + table["patient"]).str.contains(search.strip(), case=False, regex=False)]
    for column in ("label", "source", "verdict"):
        values = sorted(table[column].unique())
        if len(values) > 1:
            chosen = st.multiselect(
                column.capitalize(),
                values,
                format_func=lambda value: value or "(none)",
                placeholder="Any",
                key=f"{column} {dataset.id}",
                persist_state="session",
            )
            shown = shown[shown[column].isin(chosen or values)]
    download("CSV", lambda: shown.drop(columns="id"), "recordings.csv")

if shown.empty:
    st.info("No recording fits. Clear the search or a filter.")
    st.stop()
st.caption(f"{counted(len(shown), 'recording')}. Click one to hear it.")
row = pick_row(
    shown,
    ("recording", "label", "patient", "source", "site", "seconds", "sample_rate", "quality", "verdict"),
    key="browse",
)
recording = visible_recording(workspace(), int(row["id"]))
listen(
    recording,
    dataset.name,
    about=(row["label"], row["patient"] and f"patient {row['patient']}", row["site"], row["reason"]),
)
if recording.fields:
    st.caption(plain(" · ".join(f"{name}: {value}" for name, value in recording.fields.items())))
if dataset.credit:
    st.caption(plain(dataset.credit))

"""Look through a dataset, and listen."""

import streamlit as st

from pages.components import charts
from pages.components.address import in_address
from pages.components.murmur_view import with_murmurs
from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, plain
from pages.components.widgets import chart, download, filtered, heading, listen, pick_row
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings
from pcgcore.workspace.datasets.murmurs import murmur_spans

COLUMNS = ("recording", "label", "patient", "source", "site", "seconds", "sample_rate", "quality", "verdict")
MURMUR_COLUMNS = ("murmur", "murmur_probability", "murmur_timing")
ORDERS = {"name": "By name", "murmur": "Likeliest murmur first"}

dataset = choose_dataset()
table = visible_recordings(workspace(), dataset)

heading("Browse", dataset)
left, right = st.columns(2)
with left:
    chart(charts.class_balance(table), "Number of recordings of each class in each source")
with right:
    chart(charts.durations(table), "Histogram of durations")

table = with_murmurs(dataset, table)
has_murmurs = "murmur" in table and table["murmur_probability"].notna().any()
shown = filtered(table, f"browse {dataset.id}", also_by=["murmur"] if has_murmurs else [])
if shown.empty:
    st.info("No recording fits. Clear the search or a filter.")
    st.stop()
with st.container(horizontal=True, vertical_alignment="center"):
    st.caption(f"{counted(len(shown), 'recording')}. Click one to hear it.")
    if has_murmurs:
        order = st.selectbox(
            "Order", ORDERS.values(), label_visibility="collapsed", width=220, **in_address("order", ORDERS)
        )
        if order == ORDERS["murmur"]:
            shown = shown.sort_values("murmur_probability", ascending=False, kind="stable")
    download("CSV", lambda: shown.drop(columns="id"), "recordings.csv", dataset=dataset.name)
columns = (*COLUMNS[:2], *MURMUR_COLUMNS, *COLUMNS[2:]) if has_murmurs else COLUMNS
row = pick_row(shown, columns, key="browse")

recording = visible_recording(workspace(), int(row["id"]))
patient = f"patient {row['patient']}" if row["patient"] else ""
murmurs = murmur_spans(workspace(), dataset, recording) if row.get("murmur") == "present" else []
heard = f"the detector hears a murmur: {row['murmur_timing']}" if row.get("murmur") == "present" else ""
listen(recording, dataset.name, about=(row["label"], patient, row["site"], row["reason"], heard), murmurs=murmurs)
if row.get("murmur_reason"):
    st.caption(plain(f"The murmur detector is unsure. {row['murmur_reason']}"))
if recording.fields:
    st.caption(plain(" · ".join(f"{name}: {value}" for name, value in recording.fields.items())))
if dataset.credit:
    st.caption(plain(dataset.credit))

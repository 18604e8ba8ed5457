"""Look through a dataset, and listen."""

import streamlit as st

from pages.components import charts
from pages.components.address import in_address
from pages.components.murmur_view import with_murmurs
from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, plain
from pages.components.widgets import (
    chart,
    columns_shown,
    download,
    filtered,
    filtered_columns,
    heading,
    listen,
    pick_row,
)
from pages.menu import link
from pcgcore.murmurs.findings import UNSURE
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings
from pcgcore.workspace.annotations.repeats import reads_repeats_blind
from pcgcore.workspace.datasets.murmurs import murmur_spans
from pcgcore.workspace.datasets.overview import patients_in
from pcgcore.workspace.datasets.table import reasons_for_verdicts

COLUMNS = ("recording", "label", "patient", "source", "site", "seconds", "sample_rate", "quality", "verdict")
MURMUR_COLUMNS = ("detected_murmur", "detected_probability", "detected_timing")
ORDERS = {"name": "By name", "murmur": "Likeliest murmur first"}

dataset = choose_dataset()
if reads_repeats_blind(workspace(), dataset):
    heading("Browse", dataset)
    st.info("This list is closed to readers during the blind study. Your recordings are on the Label page.")
    link("Label")
    st.stop()
table = visible_recordings(workspace(), dataset, fields=True)
table["reason"] = reasons_for_verdicts(table)

heading("Browse", dataset)
left, right = st.columns(2)
with left:
    chart(charts.class_balance(table), "Number of recordings of each class in each source")
with right:
    chart(charts.durations(table), "Histogram of durations")

table = with_murmurs(dataset, table)
has_murmurs = "detected_murmur" in table and table["detected_probability"].notna().any()
shown = filtered(table, also_by=["detected_murmur"] if has_murmurs else [])
if shown.empty:
    st.info("No recording fits. Clear the search or a filter.")
    st.stop()
usual = (*COLUMNS[:2], *MURMUR_COLUMNS, *COLUMNS[2:]) if has_murmurs else COLUMNS
columns = columns_shown(shown, [*usual, *(name for name in filtered_columns() if name in shown and name not in usual)])
with st.container(horizontal=True, vertical_alignment="center"):
    n_patients = patients_in(shown).nunique()
    patients = f"{counted(n_patients, 'patient')}, " if n_patients else ""
    st.caption(f"{patients}{counted(len(shown), 'recording')}. Click one to hear it.")
    if has_murmurs:
        order = st.selectbox(
            "Order", ORDERS.values(), label_visibility="collapsed", width=220, **in_address("order", ORDERS)
        )
        if order == ORDERS["murmur"]:
            shown = shown.sort_values("detected_probability", ascending=False, kind="stable")
    download("CSV", lambda: shown[columns], "recordings.csv", dataset=dataset.name)
if has_murmurs:  # an unsure answer's probability cannot be relied on
    shown = shown.assign(detected_probability=shown["detected_probability"].mask(shown["detected_murmur"] == UNSURE))
row = pick_row(shown, columns, key="browse")

recording = visible_recording(workspace(), int(row["id"]))
patient = f"patient {row['patient']}" if row["patient"] else ""
murmurs = murmur_spans(workspace(), dataset, recording) if row.get("detected_murmur") == "present" else []
timing = row.get("detected_timing", "").replace("unsure", "timing unsure")
heard = f"the detector hears a murmur: {timing}" if row.get("detected_murmur") == "present" else ""
listen(recording, dataset.name, about=(row["label"], patient, row["site"], row["reason"], heard), murmurs=murmurs)
if row.get("detected_reason"):
    opening = "The murmur detector is unsure." if row["detected_murmur"] == UNSURE else "The murmur detector says:"
    st.caption(plain(f"{opening} {row['detected_reason']}"))
if recording.fields:
    st.caption(plain(" · ".join(f"{name}: {value}" for name, value in recording.fields.items())))
if dataset.credit:
    st.caption(plain(dataset.credit))

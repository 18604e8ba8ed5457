"""Find the recordings that are too poor to read."""

import streamlit as st

from pages import charts
from pages.session import choose_dataset, workspace
from pages.text import counted, plain
from pages.widgets import chart, follow, heading, listen, pick_row
from pcgcore.quality.indices import INDICES
from pcgcore.quality.verdict import VERDICTS
from pcgcore.workspace.annotating import annotate
from pcgcore.workspace.datasets import list_recordings
from pcgcore.workspace.jobs import recent_jobs
from pcgcore.workspace.recordings import Recording, recording_by_id
from pcgcore.workspace.screening import quality_indices, start_screening


def override(recording: Recording, key: str) -> None:
    annotate(workspace(), recording, "quality", st.session_state[key] or "")
    st.toast("Your verdict is saved.")


dataset = choose_dataset()
table = list_recordings(workspace(), dataset.name).set_index("id", drop=False)
job = next((job for job in recent_jobs(workspace(), "screen") if job.arguments["dataset"] == dataset.name), None)
screened = table[table["quality"].notna()].sort_values("quality", kind="stable")

heading("Screen", dataset)
if job and job.active:
    follow(job.id)
    st.stop()
if job and job.status == "failed":
    st.error(plain(job.message))
if waiting := len(table) - len(screened):
    st.info(f"{counted(waiting, 'recording')} not screened yet. Screening marks poor recordings; it never deletes any.")
    if st.button("Screen them", type="primary"):
        start_screening(workspace(), dataset.name)
        st.rerun()
if screened.empty:
    st.stop()

with st.container(horizontal=True):
    for verdict in VERDICTS:
        count = int((screened["verdict"] == verdict).sum())
        st.metric(verdict.capitalize(), f"{count:,} ({count / len(screened):.0%})", border=True)
overview, detail = st.tabs(["Quality score", "The indices behind it"], on_change="rerun")
with overview:
    chart(
        charts.by_verdict(screened["quality"], screened["verdict"], "", x="Score: higher is clearer", limits=(0, 1)),
        "Quality scores",
    )
if detail.open:
    indices, columns = quality_indices(workspace(), dataset.name), detail.columns(3)
    for place, name in enumerate(name for name in INDICES if name in indices):
        with columns[place % 3]:
            chart(charts.by_verdict(indices[name], table["verdict"], name, x=""), INDICES[name])
            st.caption(INDICES[name])

st.header("Listen to the worst", anchor=False)
st.caption("Click a recording to hear it. Your verdict takes the place of the automatic one.")
row = pick_row(screened, ("recording", "quality", "verdict", "reason", "label", "source"), key="screen", height=220)
recording = recording_by_id(workspace(), int(row["id"]))
key = f"verdict {recording.id}"
st.session_state[key] = row["verdict"] if row["overridden"] else None
st.segmented_control(
    f"Your verdict on {plain(recording.name)} (automatic: {row['automatic_verdict']})",
    VERDICTS,
    format_func=str.capitalize,
    key=key,
    on_change=override,
    args=(recording, key),
)
listen(recording, dataset.name, about=(row["label"], row["reason"]))

"""Find the recordings that are too poor to read."""

import pandas as pd
import streamlit as st

from pages.components import charts
from pages.components.address import tabs
from pages.components.session import choose_dataset, workspace
from pages.components.text import counted, plain
from pages.components.widgets import chart, follow, heading, listen, pick_row
from pages.menu import may
from pcgcore.errors import PcgError
from pcgcore.quality.ecg import ECG_MEASURES
from pcgcore.quality.evidence import MEASURES
from pcgcore.quality.screeners import SCREENERS
from pcgcore.quality.verdict import VERDICTS
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings
from pcgcore.workspace.annotations.edits import annotate
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import latest_job
from pcgcore.workspace.curation import screening
from pcgcore.workspace.datasets.lookup import Dataset, configure
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.datasets.trained_weights import trained


def show_threshold(dataset: Dataset, screened: pd.DataFrame) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        saved = dataset.settings.poor_below
        threshold = st.slider(
            "Call a recording poor below a score of", 0.0, 1.0, saved, 0.01, key=f"threshold {dataset.id}"
        )
        if may(Right.RESEARCH) and st.button("Use this threshold", disabled=threshold == saved):
            configure(workspace(), dataset.name, poor_below=threshold)
            st.rerun()
    dropped = (screened["quality"] < threshold).mask(screened["overridden"], screened["verdict"] == "poor")
    st.caption(f"A comparison that leaves out poor recordings would drop {int(dropped.sum()):,} of {len(screened):,}.")
    figures = [
        charts.by_verdict(
            screened["quality"], screened["verdict"], "Quality scores", x="Higher is clearer", limits=(0, 1)
        )
    ]
    figures[0].add_vline(threshold, line_dash="dash", line_color=charts.GREY)
    for column, noun in (("label", "class"), ("source", "source")):
        if len(shares := screening.rejected_shares(screened, dropped, column)) > 1:
            figures.append(charts.dropped_shares(shares, f"Dropped in each {noun}"))
    for place, figure in zip(st.columns([3, 2, 2][: len(figures)]), figures, strict=True):
        with place:
            chart(figure, figure.layout.title.text)
    if warnings := screening.balance_warnings(screened, dropped):
        st.warning("  \n".join([*map(plain, warnings), "A murmur is not noise: listen to what is dropped."]))


def show_indices(dataset: Dataset, screened: pd.DataFrame) -> None:
    indices = screening.quality_indices(workspace(), dataset.name)
    columns = st.columns(3)
    meanings = MEASURES | ECG_MEASURES
    for place, name in enumerate(name for name in meanings if name in indices):
        with columns[place % 3]:
            chart(charts.by_verdict(indices[name], screened["verdict"], name, x=""), meanings[name])
            st.caption(meanings[name])


def show_screeners(dataset: Dataset) -> None:
    options = SCREENERS | dict.fromkeys(
        trained(workspace(), "screener"), "Nearest neighbours, refitted on this lab's verdicts"
    )
    options.setdefault(dataset.settings.screener, "From a file")
    chosen = st.radio(
        "Screen with",
        list(options),
        list(options).index(dataset.settings.screener),
        plain,
        captions=list(options.values()),
        disabled=not may(Right.RESEARCH),
    )
    if may(Right.RESEARCH) and st.button(
        "Refit the published screen on our verdicts", help="It learns from the good and poor verdicts given below."
    ):
        try:
            chosen = screening.refit_screener(workspace(), dataset.name)
        except PcgError as error:
            st.error(plain(error))
    if chosen != dataset.settings.screener:
        configure(workspace(), dataset.name, screener=chosen)
        screening.start_screening(workspace(), dataset.name)
        st.rerun()


def override(recording: Recording, key: str) -> None:
    annotate(workspace(), recording, "quality", st.session_state[key] or "")
    st.toast("Your verdict is saved.")


dataset = choose_dataset()
table = visible_recordings(workspace(), dataset).set_index("id", drop=False)
job = latest_job(workspace(), "screen", dataset.name)
screened = table[table["quality"].notna()].sort_values("quality", kind="stable")

heading("Screen", dataset)
if job and job.active:
    follow(job.id)
    st.stop()
if job and job.status == "failed":
    st.error(plain(job.message))
if waiting := len(table) - len(screened):
    st.info(f"{counted(waiting, 'recording')} not screened yet. Screening marks poor recordings; it never deletes any.")
    if may(Right.RESEARCH) and st.button("Screen them", type="primary"):
        screening.start_screening(workspace(), dataset.name)
        st.rerun()
if screened.empty:
    st.stop()

with st.container(horizontal=True):
    for verdict in VERDICTS:
        count = int((screened["verdict"] == verdict).sum())
        st.metric(verdict.capitalize(), f"{count:,} ({count / len(screened):.0%})", border=True)
overview, detail, method = tabs(["What would be dropped", "The measures behind it", "Screening method"])
with overview:
    show_threshold(dataset, screened)
if detail.open:
    with detail:
        show_indices(dataset, screened)
with method:
    if (screened["kind"] == "pcg").any():
        show_screeners(dataset)
    else:
        st.caption("An ECG is screened by fixed rules, so there is nothing to choose.")

st.header("Listen to the worst", anchor=False)
st.caption("Click a recording to hear it." + " Your verdict takes the place of the automatic one." * may(Right.JUDGE))
row = pick_row(screened, ("recording", "quality", "verdict", "reason", "label", "source"), key="screen", height=220)
recording = visible_recording(workspace(), int(row["id"]))
key = f"verdict {recording.id}"
st.session_state[key] = row["verdict"] if row["overridden"] else None
st.segmented_control(
    f"Your verdict on {plain(recording.name)} (automatic: {row['automatic_verdict']})",
    VERDICTS,
    format_func=str.capitalize,
    key=key,
    on_change=override,
    args=(recording, key),
    disabled=not may(Right.JUDGE),
)
listen(recording, dataset.name, about=(row["label"], row["reason"]))

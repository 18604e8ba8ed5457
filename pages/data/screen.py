"""Find the recordings that are too poor to read."""

import pandas as pd
import streamlit as st

from pages.components import charts
from pages.components.address import in_address, tabs
from pages.components.session import choose_dataset, errors_shown, workspace
from pages.components.text import counted, plain
from pages.components.widgets import StoredFields, chart, follow, heading, listen, pick_row, saved_at_once
from pages.menu import may
from pcgcore.quality.ecg import ECG_MEASURES
from pcgcore.quality.evidence import MEASURES
from pcgcore.quality.screeners import SCREENERS
from pcgcore.reporting.style import GREY
from pcgcore.spans import VERDICTS
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings
from pcgcore.workspace.annotations.edits import annotate
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import latest_job
from pcgcore.workspace.curation import screening
from pcgcore.workspace.datasets.lookup import Dataset, configure
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.datasets.table import overruled_in, reasons_for_verdicts
from pcgcore.workspace.datasets.trained_weights import trained


def offer_to_screen(dataset: Dataset, waiting: int) -> None:
    st.info(f"{counted(waiting, 'recording')} not screened yet. Screening marks poor recordings; it never deletes any.")
    if may(Right.RESEARCH) and st.button("Screen them", type="primary"):
        screening.start_screening(workspace(), dataset.name)
        st.rerun()


def show_verdict_counts(screened: pd.DataFrame) -> None:
    with st.container(horizontal=True):
        for verdict in VERDICTS:
            count = int((screened["verdict"] == verdict).sum())
            st.metric(verdict.capitalize(), f"{count:,} ({count / len(screened):.0%})", border=True)


def choose_threshold(dataset: Dataset) -> float:
    """Return the threshold on the slider, which is only being tried until it is saved."""
    saved = dataset.settings.poor_below
    fields = StoredFields(f"screen {dataset.id}")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        threshold = st.slider(
            "Call a recording poor below a score of",
            min_value=0.0,
            max_value=1.0,
            step=0.01,
            key=fields.key("threshold", saved),
        )
        if may(Right.RESEARCH) and st.button("Use this threshold", disabled=threshold == saved):
            configure(workspace(), dataset.name, poor_below=threshold)
            fields.saved()
            st.rerun()
    return threshold


def show_dropped(dataset: Dataset, screened: pd.DataFrame, threshold: float) -> None:
    below_threshold = screened["quality"] < threshold
    # Where a person has given a verdict, that decides and the score does not.
    dropped = below_threshold.mask(screened["overridden"], screened["verdict"] == "poor")
    st.caption(f"A comparison that leaves out poor recordings would drop {int(dropped.sum()):,} of {len(screened):,}.")

    scores = charts.by_verdict(
        screened["quality"], screened["verdict"], "Quality scores", x="Higher is clearer", limits=(0, 1)
    )
    scores.add_vline(threshold, line_dash="dash", line_color=GREY)
    figures = [scores]
    widths = [3]
    for column, noun in (("label", "class"), ("source", "source")):
        shares = screening.rejected_shares(screened, dropped, column)
        if len(shares) > 1:
            figures.append(charts.dropped_shares(shares, f"Dropped in each {noun}"))
            widths.append(2)
    for place, figure in zip(st.columns(widths), figures, strict=True):
        with place:
            chart(figure, figure.layout.title.text)

    uneven = screening.balance_warnings(screened, dropped, healthy=dataset.settings.healthy)
    warnings = [plain(warning) for warning in uneven]
    if warnings:
        warnings.append("A murmur is not noise: listen to what is dropped.")
        st.warning("  \n".join(warnings))


def show_measures(dataset: Dataset, screened: pd.DataFrame) -> None:
    measured = screening.quality_indices(workspace(), dataset.name)
    meanings = MEASURES | ECG_MEASURES
    names = [name for name in meanings if name in measured]
    columns = st.columns(3)
    for position, name in enumerate(names):
        with columns[position % len(columns)]:
            chart(charts.by_verdict(measured[name], screened["verdict"], name, x=""), meanings[name])
            st.caption(meanings[name])


def show_screeners(dataset: Dataset) -> None:
    current = dataset.settings.screener
    descriptions = dict(SCREENERS)
    for name in trained(workspace(), "screener"):
        descriptions[name] = "Nearest neighbours, refitted on this lab's verdicts"
    descriptions.setdefault(current, "From a file")

    def screen_with(screener: str) -> None:
        configure(workspace(), dataset.name, screener=screener)
        screening.start_screening(workspace(), dataset.name)

    st.radio(
        "Screen with",
        list(descriptions),
        format_func=plain,
        captions=list(descriptions.values()),
        disabled=not may(Right.RESEARCH),
        **saved_at_once(f"screener {dataset.id}", current, screen_with),
    )

    refit_help = "It learns from the good and poor verdicts given below."
    if may(Right.RESEARCH) and st.button("Refit the published screen on our verdicts", help=refit_help):
        with errors_shown():
            screen_with(screening.refit_screener(workspace(), dataset.name))
            st.rerun()


def show_worst(dataset: Dataset, screened: pd.DataFrame) -> None:
    st.header("Listen to the worst", anchor=False)
    guide = "Click a recording to hear it."
    if may(Right.JUDGE):
        guide += " Your verdict takes the place of the automatic one."
    st.caption(guide)
    overruled = overruled_in(screened)
    screened = screened.assign(
        reason=reasons_for_verdicts(screened), overruled=overruled.map({True: "✎ yes", False: ""})
    )
    with st.container():  # always there, so that the table keeps its place
        label = f"Only the {counted(int(overruled.sum()), 'verdict')} that a person overruled"
        if overruled.any() and st.toggle(label, **in_address("overruled", {"": False, "only": True})):
            screened = screened[overruled]
    columns = ("recording", "quality", "verdict", "overruled", "reason", "label", "source")
    row = pick_row(screened, columns, key="screen", height=220)
    recording = visible_recording(workspace(), int(row["id"]))

    own_verdict = row["verdict"] if row["overridden"] else None
    st.segmented_control(
        f"Your verdict on {plain(recording.name)} (automatic: {row['automatic_verdict']})",
        VERDICTS,
        format_func=str.capitalize,
        disabled=not may(Right.JUDGE),
        **saved_at_once(f"verdict {recording.id}", own_verdict, lambda verdict: save_verdict(recording, verdict)),
    )
    listen(recording, dataset.name, about=(row["label"], row["reason"]))


def save_verdict(recording: Recording, verdict: str | None) -> None:
    annotate(workspace(), recording, "quality", verdict or "")
    st.toast("Your verdict is saved.")


dataset = choose_dataset()
job = latest_job(workspace(), "screen", dataset.name)  # before its results, since it may end between the two
table = visible_recordings(workspace(), dataset).set_index("id", drop=False)
screened = table[table["quality"].notna()].sort_values("quality", kind="stable")

heading("Screen", dataset)
if job and job.active:
    follow(job.id)
    st.stop()
if job and job.status == "failed":
    st.error(plain(job.message))
if len(screened) < len(table):
    offer_to_screen(dataset, waiting=len(table) - len(screened))
if screened.empty:
    st.stop()

show_verdict_counts(screened)
dropped_tab, measures_tab, method_tab = tabs(["What would be dropped", "The measures behind it", "Screening method"])
with dropped_tab:
    threshold = choose_threshold(dataset)
    show_dropped(dataset, screened, threshold)
if measures_tab.open:
    with measures_tab:
        show_measures(dataset, screened)
with method_tab:
    if (screened["kind"] == "pcg").any():
        show_screeners(dataset)
    else:
        st.caption("An ECG is screened by fixed rules, so there is nothing to choose.")
show_worst(dataset, screened)

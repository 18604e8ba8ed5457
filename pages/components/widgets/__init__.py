"""Pieces that several pages show."""

from collections.abc import Callable, Sequence
from urllib.parse import urlencode

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.components import charts
from pages.components.address import clickable_table
from pages.components.session import workspace
from pages.components.text import counted, duration, plain
from pages.menu import link, may
from pcgcore.formats.audio import wav_bytes
from pcgcore.formats.tables import csv_text
from pcgcore.workspace.annotations.blind_mode import is_blind, is_blinded
from pcgcore.workspace.annotations.queues import progress_of_team
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.core.jobs import Job, cancel_job, get_job, restart_job
from pcgcore.workspace.datasets.automatic_marks import automatic_marks
from pcgcore.workspace.datasets.label_policies import LATEST, ONE_PERSON, POLICIES
from pcgcore.workspace.datasets.lookup import Dataset
from pcgcore.workspace.datasets.media import playable
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.runs.results import recording_of_run

_MOST_ROWS = 50_000


def heading(title: str, dataset: Dataset) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(f"{title}: {plain(dataset.name)}", anchor=False, width="content")
        if dataset.synthetic:
            st.badge("Synthetic data", color="violet", icon=":material/science:")
        if dataset.settings.blind:
            st.badge("Blind mode", color="orange", icon=":material/visibility_off:")
        st.caption(f"{counted(dataset.recordings, 'recording')}, {duration(dataset.seconds)}", width="content")


def chart(figure: go.Figure, alt: str, *, key: str | None = None) -> None:
    config = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]]}
    st.plotly_chart(figure, config=config, alt=alt, key=key)


def listen_in_run(run: int, name: str, *, about: Sequence[str] = (), focus: tuple[float, float] | None = None) -> None:
    listen(*recording_of_run(workspace(), run, name), about=about, new_tab=True, focus=focus)


def unblinded(dataset: Dataset) -> bool:
    """Ask before showing an annotator what blind mode hides."""
    if not is_blind(workspace(), dataset.id):
        return True
    if is_blinded(workspace(), dataset.id):
        st.info("This shows everyone's labels, so it opens once a researcher has turned blind mode off.")
        return False
    return st.checkbox(
        "Blind mode is on, and this shows everyone's labels. I am not a blind reader.",
        key=f"unblind {dataset.id}",
        persist_state="session",
    )


def choose_policy(dataset: Dataset, key: str, *more: str) -> str:
    people = [ONE_PERSON + name for name in progress_of_team(workspace(), dataset.name)["annotator"]]
    guide = "\n".join(f"- **{name}**: {meaning}" for name, meaning in POLICIES.items())
    return (
        st.selectbox("Whose labels count", [*POLICIES, *people, *more], key=key, help=guide, persist_state="session")
        or LATEST
    )


def offer(
    label: str,
    make: Callable[[], str | bytes],
    file_name: str,
    *,
    dataset: str,
    what: str = "",
    right: Right = Right.LISTEN,
) -> None:
    """A download that is made, and logged, when it is clicked."""
    own = workspace()

    def content() -> str | bytes:
        note_export(own, dataset, what or file_name, right=right)
        return make()

    st.download_button(label, content, file_name, on_click="ignore", icon=":material/download:")


def download(label: str, make: Callable[[], pd.DataFrame], file_name: str, *, dataset: str) -> None:
    def content() -> bytes:
        table = make()
        return csv_text(list(table.columns), table.itertuples(index=False)).encode("utf-8-sig")

    offer(label, content, file_name, dataset=dataset)


def show_lines(title: str, lines: Sequence[str], *, expanded: bool = True) -> None:
    if lines:
        with st.expander(f"{title}: {len(lines):,}", expanded=expanded and len(lines) <= 10):
            st.container(height="content" if len(lines) <= 10 else 260, border=False).text("\n".join(lines[:5000]))


def filtered(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """Offer a search and filters, and return the recordings that pass."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search = st.text_input(
            "Recording or patient", placeholder="Search", key=f"{key} search", persist_state="session"
        )
        shown = table[
            (table["recording"] + "\n" + table["patient"]).str.contains(search.strip(), case=False, regex=False)
        ]
        for column in ("label", "source", "site", "verdict"):
            if len(values := sorted(table[column].unique())) > 1:
                chosen = st.multiselect(
                    column.capitalize(),
                    values,
                    None,
                    lambda value: value or "(none)",
                    key=f"{key} {column}",
                    placeholder="Any",
                    persist_state="session",
                )
                shown = shown[shown[column].isin(chosen or values)]
    return shown


def first_rows(table: pd.DataFrame) -> pd.DataFrame:
    """As many as a browser is sent at once."""
    if len(table) > _MOST_ROWS:
        st.caption(f"The first {_MOST_ROWS:,} of {len(table):,} are listed.")
    return table.head(_MOST_ROWS)


def pick_row(
    table: pd.DataFrame, columns: Sequence[str], *, key: str, words: pd.Series | None = None, height: int = 280
) -> pd.Series:
    """Show a table that is not empty, and return the row that was clicked, or else the first.

    The address keeps that row's recording or, where a recording has several rows, its entry in `words`.
    """
    formats = {
        "seconds": st.column_config.NumberColumn("Seconds", format="%.1f"),
        "sample_rate": st.column_config.NumberColumn("Rate (Hz)", format="%d"),
        "quality": st.column_config.ProgressColumn("Quality", min_value=0, max_value=1, format="%.2f"),
    }
    table = first_rows(table)
    shown = [name for name in columns if (table[name].notna() & (table[name] != "")).any()]
    position = clickable_table(
        table[shown],
        "recording",
        (table["recording"] if words is None else words.head(len(table))).tolist(),
        key=key,
        height=min(height, 36 + 33 * len(table)),
        column_config={name: formats.get(name, name.capitalize()) for name in shown},
        placeholder="",
    )
    return table.iloc[position]


def listen(
    recording: Recording,
    dataset: str,
    *,
    about: Sequence[str] = (),
    new_tab: bool = False,
    focus: tuple[float, float] | None = None,
) -> None:
    """A recording's sound and picture, with a way into the editor."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(plain(recording.name), anchor=False, width="content")
        st.caption(plain(" · ".join(fact for fact in about if fact)))
        where = {"dataset": dataset, "recording": recording.name}
        if new_tab and may(Right.ANNOTATE):
            st.link_button("Open in the editor", f"label?{urlencode(where)}", icon=":material/open_in_new:")
        else:
            link("Label", label="Open in the editor", icon=":material/edit:", query_params=where)
    signals = [recording.read(index) for index in range(len(recording.channels))]
    if recording.kind == "pcg":
        st.audio(wav_bytes(*playable(signals[0], recording.rate)), format="audio/wav", alt="The heart sound")
    chart(
        charts.recording(recording, signals, automatic_marks(workspace(), recording), focus), "Waveform and spectrogram"
    )


def offer_to_resume(job: Job) -> None:
    if may(Right.RESEARCH) and st.button("Resume", key=f"resume {job.id}", help="It goes on from its finished parts."):
        restart_job(workspace(), job.id)
        st.rerun()


@st.fragment(run_every=1)
def follow(number: int) -> None:
    """Show a job's progress, and redraw the page when it ends."""
    job = get_job(workspace(), number)
    if not job.active:
        st.rerun()
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        doing = job.message or ("Waiting for its turn" if job.status == "queued" else "Starting")
        st.progress(min(job.progress, 1.0), plain(f"{job.title}. {doing}. It goes on if you close this tab."))
        if may(Right.RESEARCH):
            st.button("Cancel", key=f"cancel {number}", on_click=cancel_job, args=(workspace(), number))

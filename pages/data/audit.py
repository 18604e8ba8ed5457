"""What is wrong with a dataset, each finding with its recordings and a remedy."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.components import charts
from pages.components.address import in_address, slug
from pages.components.session import choose_dataset, errors_shown, workspace
from pages.components.text import moment, plain
from pages.components.widgets import chart, download, follow, heading, listen, pick_row, unblinded
from pages.menu import link, may
from pcgcore.formats.audio import wav_bytes
from pcgcore.reporting.style import chart_text
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import latest_job
from pcgcore.workspace.curation.dataset_audit import Finding, findings_of, start_audit
from pcgcore.workspace.datasets.lookup import list_recordings
from pcgcore.workspace.datasets.media import aligned, outline
from pcgcore.workspace.datasets.recordings import recording_by_id, recordings_by_id

REMEDIES = {
    "conflicting labels": "Label",
    "missing labels": "Team",
    "missing patients": "Datasets",
    "duplicates": "Datasets",
}


def show_pairs(finding: Finding) -> None:
    pairs = pd.DataFrame(finding.pairs).rename(columns={"recording_a": "recording", "recording_b": "twin"})
    pairs["labels"] = pairs["label_a"] + " / " + pairs["label_b"]
    pairs["twin's dataset"] = pairs["dataset_b"].where(pairs["dataset_b"] != pairs["dataset_a"], "")
    columns = ("recording", "twin", "twin's dataset", "seconds", "similarity", "labels")
    words = pairs["recording"] + " and " + pairs["twin"] + " in " + pairs["dataset_b"]
    row = pick_row(pairs, columns, key=finding.kind, words=words, height=220)
    both = recordings_by_id(workspace(), [int(row["id_a"]), int(row["id_b"])])
    sound, rate = aligned(
        [(one.read(), one.rate, row[start]) for one, start in zip(both, ("start_a", "start_b"), strict=True)],
        row["seconds"],
    )
    st.caption(plain(f"The shared part, aligned: {both[0].name} in the left ear, and {both[1].name} in the right."))
    st.audio(wav_bytes(sound, rate), format="audio/wav", alt="Both recordings, aligned")
    figure = go.Figure()
    for one, samples, offset in zip(both, sound.T, (1, -1), strict=True):
        times, values = outline(samples, rate)
        figure.add_scatter(x=times, y=np.add(values, offset), name=chart_text(one.name), line={"width": 1})
    chart(charts.framed(figure.update_yaxes(visible=False), height=240, x="Seconds"), "Both waveforms, aligned")
    download(
        "Pairs as CSV",
        lambda: pd.DataFrame(finding.pairs).drop(columns=["id_a", "id_b"]),
        "duplicates.csv",
        dataset=dataset.name,
    )


def show_recordings(finding: Finding) -> None:
    if finding.counts:
        rows = [
            (value, label)
            for value, counts in finding.counts.items()
            for label, count in counts.items()
            for _ in range(count)
        ]
        fact = finding.kind.removesuffix(" gives the label away")
        figure = charts.class_balance(pd.DataFrame(rows, columns=["source", "label"]))
        chart(
            figure.update_layout(
                title_text=f"Classes by {chart_text(fact)}", xaxis_title=chart_text(fact.capitalize())
            ),
            f"Classes by {fact}",
        )
    table = list_recordings(workspace(), dataset.name)
    if len(table := table[table["recording"].isin(finding.recordings)]):
        row = pick_row(
            table, ("recording", "label", "patient", "source", "seconds", "sample_rate"), key=finding.kind, height=220
        )
        listen(recording_by_id(workspace(), int(row["id"])), dataset.name, about=(row["label"],))


dataset = choose_dataset()
heading("Audit", dataset)
job = latest_job(workspace(), "audit", dataset.name)
if job and job.active:
    follow(job.id)
    st.stop()
if may(Right.RESEARCH) and st.button(
    "Audit again" if job else "Audit this dataset", type="secondary" if job else "primary"
):
    start_audit(workspace(), dataset.name)
    st.rerun()
if job is None:
    st.info(
        "The audit looks for duplicates, conflicting labels, missing patients, small classes, and labels that "
        "can be guessed without listening. Nobody has run it on this dataset yet."
    )
elif job.status != "done":
    st.error(plain(job.message or "It was cancelled."))
elif unblinded(dataset):
    st.caption(f"As of {moment(job.created_at)}, with {job.result['recordings']:,} recordings.")
    if not (findings := findings_of(workspace(), job)):
        st.success("Nothing was found.")
    for finding in findings:
        with st.container(border=True):
            st.subheader(plain(finding.kind.capitalize()), anchor=False)
            st.markdown(f"{plain(finding.summary)}  \n**What to do:** {finding.remedy}")
            with st.container(horizontal=True, vertical_alignment="center"):
                shown = st.toggle("Show the recordings", **in_address(slug(finding.kind), {"": False, "shown": True}))
                link(REMEDIES.get(finding.kind, "Compare"), icon=":material/arrow_forward:")
            if shown:
                with errors_shown():
                    (show_pairs if finding.pairs else show_recordings)(finding)

"""Share out the work, follow it, see how far annotators agree, and take the annotations away."""

from functools import partial

import pandas as pd
import streamlit as st

from pages.components import team_charts
from pages.components.address import tabs
from pages.components.session import account, choose_dataset, errors_shown, workspace
from pages.components.text import counted, plain
from pages.components.widgets import chart, choose_policy, download, heading, unblinded
from pages.menu import link, may
from pcgcore.workspace.annotations.agreement import agreement
from pcgcore.workspace.annotations.exports import AUTOMATIC, FORMATS, annotation_files, zipped
from pcgcore.workspace.annotations.label_sets import PRESETS, label_set, set_labels
from pcgcore.workspace.annotations.queues import assign, known_people, progress_of_team
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.datasets.lookup import Dataset, configure


def show_progress(dataset: Dataset) -> None:
    left, right = st.columns([3, 2], gap="large")
    if may(Right.RESEARCH):
        with right, errors_shown():
            show_assigning(dataset)
    with left:
        if (progress := progress_of_team(workspace(), dataset.name)).empty:
            st.info("Nobody has started. Once recordings are assigned, each person finds theirs on the Label page.")
        else:
            chart(team_charts.progress(progress), "Each annotator's progress")
            st.caption("A recording is done when it has that person's diagnosis, “unsure”, or saved ECG beats.")


def show_assigning(dataset: Dataset) -> None:
    known, team = known_people(workspace(), dataset), progress_of_team(workspace(), dataset.name)
    with st.form(f"assign {dataset.id}"), errors_shown():
        if account():
            st.caption("Someone missing? An admin gives clinicians access to each dataset, on the Admin page.")
        people = st.multiselect(
            "Annotators",
            known,
            [name for name in team.loc[team["assigned"] > 0, "annotator"] if name in known],
            key=f"annotators {dataset.id}",
            accept_new_options=not account(),
            placeholder="Clinicians with access to it" if account() else "Type each name",
        )
        overlap = st.slider("Read by two people", 0, 100, 20, 5, "%d%%")
        unlabelled = st.checkbox("Only recordings with no label")
        if st.form_submit_button(
            "Assign", type="primary", help="It replaces earlier assignments. Work that was done stays."
        ):
            assign(workspace(), dataset.name, people, overlap=overlap / 100, unlabelled=unlabelled)
    meaning = "Annotators see neither other people's nor imported labels, nor file names, patients and sources."
    if (
        st.toggle("Blind mode", dataset.settings.blind, help=meaning, key=f"blind {dataset.id}")
        != dataset.settings.blind
    ):
        configure(workspace(), dataset.name, blind=not dataset.settings.blind)
        st.rerun()


def show_agreement(dataset: Dataset) -> None:
    found = agreement(workspace(), dataset.name, imported=st.toggle("Count the imported labels as an annotator"))
    if found.pairs.empty and found.spans.empty:
        st.info("No recording has been read by two people yet. Assign with an overlap.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        meaning = "Agreement beyond chance, over all annotators: 0 is none, and 1 is perfect."
        st.metric("Fleiss' kappa", "not defined" if pd.isna(found.fleiss) else f"{found.fleiss:.2f}", help=meaning)
        st.metric("Read twice or more", counted(int((found.labels.count(axis=1) > 1).sum()), "recording"))
        link(
            "Adjudicate",
            label=f"Adjudicate {counted(len(found.disagreement), 'disagreement')}",
            icon=":material/gavel:",
        )
    if not found.pairs.empty:
        left, right = st.columns(2)
        pairs = list(found.pairs[["annotator_a", "annotator_b"]].itertuples(index=False, name=None))
        pair = st.selectbox("Compare the diagnoses of", pairs, format_func=" and ".join) if len(pairs) > 1 else pairs[0]
        with left:
            chart(team_charts.kappas(found.pairs), "Cohen's kappa for each pair of annotators")
        with right:
            chart(team_charts.crossed(found.labels, *pair), "One annotator's diagnoses against the other's")
    if not found.spans.empty:
        left, right = st.columns(2)
        with left:
            chart(team_charts.span_scores(found.spans), "F1 of the marks for each pair of annotators")
        with right:
            chart(team_charts.timing(found.errors_ms), "How far apart matching edges are")
    download(
        "Agreement as CSV",
        lambda: pd.concat([found.pairs.assign(tier="label"), found.spans]),
        "agreement.csv",
        dataset=dataset.name,
    )


def show_labels(dataset: Dataset) -> None:
    st.caption(
        "The editor offers these. Type to add one; an empty list brings back the preset. Saved marks never change."
    )
    current = label_set(workspace(), dataset.id)
    with st.form(f"labels {dataset.id}"):
        chosen = {
            name: st.multiselect(
                name.capitalize(), dict.fromkeys((*current[name], *preset)), current[name], accept_new_options=True
            )
            for name, preset in PRESETS.items()
        }
        if st.form_submit_button("Save the labels", type="primary"):
            set_labels(
                workspace(),
                dataset.name,
                {name: given for name, given in chosen.items() if tuple(given) != current[name]},
            )
            st.success("Saved.")


def show_export(dataset: Dataset) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        format = st.selectbox("Format", list(FORMATS), format_func=FORMATS.__getitem__)
        files = partial(
            annotation_files,
            workspace(),
            dataset.name,
            format,
            choose_policy(dataset, f"export {dataset.id}", AUTOMATIC),
        )
        name = f"{'synthetic-' * dataset.synthetic}annotations-{format}.zip"
        st.download_button(
            "Download", lambda: zipped(files()), name, "application/zip", on_click="ignore", type="primary"
        )
    st.caption(plain(f"To bring such files back, import them into {dataset.name} on the Import page."))


dataset = choose_dataset()
heading("Team", dataset)
views = {"Progress": show_progress, "Agreement": show_agreement}
views |= {"Label set": show_labels, "Export": show_export} if may(Right.RESEARCH) else {}
for tab, show in zip(tabs(list(views)), views.values(), strict=True):
    with tab:
        if tab.open and (show in (show_progress, show_labels) or unblinded(dataset)):
            show(dataset)
